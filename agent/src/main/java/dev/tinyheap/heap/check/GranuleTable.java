package dev.tinyheap.heap.check;

import java.lang.invoke.VarHandle;
import java.util.Arrays;

/**
 * A sparse array of bytes in three levels. Stretches that are wholly open or wholly closed share
 * their pages, so its size follows the number of blocks and not their bytes.
 */
final class GranuleTable {
  static final byte OPEN = ShadowMemory.GRANULE;

  private static final int PAGE_SHIFT = 8;
  private static final int PAGE = 1 << PAGE_SHIFT;
  private static final int BOOK_SHIFT = 18;
  private static final int BOOK = 1 << BOOK_SHIFT;
  private static final int PAGES = BOOK / PAGE;

  /** At index 0 the shared closed one, at 1 the shared open one. */
  private static final byte[][] WHOLE_PAGES = {new byte[PAGE], new byte[PAGE]};

  private static final byte[][][] WHOLE_BOOKS = {new byte[PAGES][], new byte[PAGES][]};

  static {
    Arrays.fill(WHOLE_PAGES[1], OPEN);
    Arrays.fill(WHOLE_BOOKS[0], WHOLE_PAGES[0]);
    Arrays.fill(WHOLE_BOOKS[1], WHOLE_PAGES[1]);
  }

  private final byte[][][] books;

  GranuleTable(long granules) {
    books = new byte[(int) (granules >>> BOOK_SHIFT) + 1][][];
    Arrays.fill(books, WHOLE_BOOKS[0]);
  }

  int get(long index) {
    return books[(int) (index >>> BOOK_SHIFT)][pageIn(index)][(int) index & (PAGE - 1)];
  }

  /** Tells whether all granules from {@code first} up to {@code end} are wholly open. */
  boolean isOpen(long first, long end) {
    for (long at = first; at < end; ) {
      byte[][] book = books[(int) (at >>> BOOK_SHIFT)];
      byte[] page = book[pageIn(at)];
      if (page[(int) at & (PAGE - 1)] != OPEN) {
        return false;
      }
      at = (at | (book == WHOLE_BOOKS[1] ? BOOK - 1 : page == WHOLE_PAGES[1] ? PAGE - 1 : 0)) + 1;
    }
    return true;
  }

  /** Sets a range to 0 or to {@link #OPEN}, or a single granule to any value. */
  void set(long first, long end, byte value) {
    int whole = value == 0 ? 0 : 1;
    for (long at = first; at < end; ) {
      int inPage = (int) at & (PAGE - 1);
      if ((at & (BOOK - 1)) == 0 && end - at >= BOOK) {
        books[(int) (at >>> BOOK_SHIFT)] = WHOLE_BOOKS[whole];
        at += BOOK;
      } else if (inPage == 0 && end - at >= PAGE) {
        ownBook(at)[pageIn(at)] = WHOLE_PAGES[whole];
        at += PAGE;
      } else {
        int count = (int) Math.min(end - at, PAGE - inPage);
        Arrays.fill(ownPage(at), inPage, inPage + count, value);
        at += count;
      }
    }
  }

  private byte[][] ownBook(long index) {
    byte[][] book = books[(int) (index >>> BOOK_SHIFT)];
    if (book == WHOLE_BOOKS[0] || book == WHOLE_BOOKS[1]) {
      book = book.clone();
      VarHandle.storeStoreFence(); // A racing reader must not see the array before its contents.
      books[(int) (index >>> BOOK_SHIFT)] = book;
    }
    return book;
  }

  private byte[] ownPage(long index) {
    byte[][] book = ownBook(index);
    byte[] page = book[pageIn(index)];
    if (page == WHOLE_PAGES[0] || page == WHOLE_PAGES[1]) {
      page = page.clone();
      VarHandle.storeStoreFence();
      book[pageIn(index)] = page;
    }
    return page;
  }

  private static int pageIn(long index) {
    return (int) (index >>> PAGE_SHIFT) & (PAGES - 1);
  }
}
