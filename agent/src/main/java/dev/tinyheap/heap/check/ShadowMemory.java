package dev.tinyheap.heap.check;

import dev.tinyheap.heap.layout.Region;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Which bytes of a region may be accessed: for each granule of 16 bytes, how many at its front.
 *
 * <p>It lies on the Java heap, where no test can damage it. A page is only as long as it needs to
 * be, and all wholly open pages are one array, so a huge block costs next to nothing. It is written
 * under the engine's lock and read without it: whoever holds an address got it after the write.
 */
public final class ShadowMemory {
  static final int GRANULE = 16;
  private static final int GRANULE_SHIFT = 4;
  private static final int PAGE_SHIFT = 20;
  private static final int PAGE = 1 << PAGE_SHIFT;
  private static final byte[] CLOSED = new byte[0];

  /** Covers no address. */
  static final ShadowMemory NONE = new ShadowMemory(null, 0, 0, false);

  private static final class Open {
    static final byte[] GRANULES = new byte[PAGE];

    static {
      Arrays.fill(GRANULES, (byte) GRANULE);
    }
  }

  final @Nullable Region region;

  /** Whether the engine must also see the accesses that are in bounds. */
  final boolean meticulous;

  private final long base;
  private final long length;
  private final byte[][] pages;
  private final BitSet whollyOpen = new BitSet(0);

  /** The first page, which is where nearly all blocks lie; kept empty if meticulous. */
  private byte[] front = CLOSED;

  public ShadowMemory(Region region, boolean meticulous) {
    this(region, region.base & -GRANULE, region.limit, meticulous);
  }

  private ShadowMemory(@Nullable Region region, long base, long limit, boolean meticulous) {
    this.region = region;
    this.meticulous = meticulous;
    this.base = base;
    this.length = limit - base;
    this.pages = new byte[(int) (length >>> GRANULE_SHIFT >>> PAGE_SHIFT) + 1][];
    Arrays.fill(pages, CLOSED);
  }

  /** The few instructions that clear most accesses. False only means "look closer". */
  boolean clears(long address, long bytes) {
    byte[] granules = front;
    long index = (address - base) >>> GRANULE_SHIFT;
    return index < granules.length
        && bytes <= granules[(int) index] - ((int) address & (GRANULE - 1));
  }

  boolean covers(long address) {
    return address - base >= 0 && address - base < length;
  }

  /** Tells whether all of an access that starts in this region is allowed. */
  boolean allows(long address, long bytes) {
    long offset = address - base;
    if (bytes <= 0 || bytes > length - offset) {
      return bytes <= 0;
    }
    long last = offset + bytes - 1;
    long index = offset >>> GRANULE_SHIFT;
    while (index < last >>> GRANULE_SHIFT) {
      if (granule(index) != GRANULE) {
        return false;
      }
      index +=
          (index & (PAGE - 1)) == 0 && pages[(int) (index >>> PAGE_SHIFT)] == Open.GRANULES
              ? PAGE
              : 1;
    }
    return (last & (GRANULE - 1)) < granule(last >>> GRANULE_SHIFT);
  }

  private int granule(long index) {
    byte[] page = pages[(int) (index >>> PAGE_SHIFT)];
    int inPage = (int) index & (PAGE - 1);
    return inPage < page.length ? page[inPage] : 0;
  }

  void open(long address, long bytes) {
    long index = (address - base) >>> GRANULE_SHIFT;
    set(index, bytes >>> GRANULE_SHIFT, (byte) GRANULE);
    if (bytes % GRANULE != 0) {
      set(index + (bytes >>> GRANULE_SHIFT), 1, (byte) (bytes % GRANULE));
    }
  }

  void close(long address, long bytes) {
    set((address - base) >>> GRANULE_SHIFT, (bytes + GRANULE - 1) >>> GRANULE_SHIFT, (byte) 0);
  }

  private void set(long first, long granules, byte value) {
    for (long at = first, end = first + granules; at < end; ) {
      int number = (int) (at >>> PAGE_SHIFT);
      int from = (int) at & (PAGE - 1);
      int count = (int) Math.min(end - at, PAGE - from);
      if (count == PAGE) {
        pages[number] = value == 0 ? CLOSED : Open.GRANULES;
        whollyOpen.set(number, value != 0);
      } else {
        Arrays.fill(writable(number, from + count), from, from + count, value);
      }
      at += count;
    }
  }

  private byte[] writable(int number, int needed) {
    byte[] page = pages[number];
    if (page.length < needed || whollyOpen.get(number)) {
      page = Arrays.copyOf(page, Math.min(PAGE, Math.max(page.length, 2 * needed)));
      // A racing reader must not see the new array before its contents.
      VarHandle.storeStoreFence();
      pages[number] = page;
      whollyOpen.clear(number);
      if (number == 0 && !meticulous) {
        front = page;
      }
    }
    return page;
  }
}
