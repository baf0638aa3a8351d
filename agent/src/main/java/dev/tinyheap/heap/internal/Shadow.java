package dev.tinyheap.heap.internal;

import java.util.Arrays;

/**
 * Which bytes of a region may be accessed: for each 16 bytes, how many at their front.
 *
 * <p>It lies on the Java heap, where no test can damage it. Pages that are all one value are
 * shared, so a huge block costs next to nothing. It is written under the engine's lock and read
 * without it: whoever holds an address got it after the write.
 */
public final class Shadow {
  private static final int GRANULE = 16;
  private static final int GRANULE_SHIFT = 4;
  private static final int PAGE_SHIFT = 16;
  private static final int PAGE_BYTES = 1 << PAGE_SHIFT;
  private static final int GRANULES = PAGE_BYTES / GRANULE;
  private static final byte[] CLOSED = new byte[GRANULES];
  private static final byte[] OPEN = new byte[GRANULES];

  static {
    Arrays.fill(OPEN, (byte) GRANULE);
  }

  final Region region;

  /** Whether the engine must also see the accesses that are in bounds. */
  final boolean meticulous;

  private final long base;
  private final long length;
  private final byte[][] pages;

  Shadow(Region region, boolean meticulous) {
    this.region = region;
    this.meticulous = meticulous;
    this.base = region.base & -GRANULE;
    this.length = region.limit - base;
    this.pages = new byte[(int) (length >>> PAGE_SHIFT) + 1][];
    Arrays.fill(pages, CLOSED);
  }

  boolean covers(long address) {
    return address - base >= 0 && address - base < length;
  }

  /** Tells whether all of an access that starts in this region is allowed. */
  boolean allows(long address, long bytes) {
    long offset = address - base;
    return bytes <= granule(offset) - (offset & (GRANULE - 1)) || allowsRange(offset, bytes);
  }

  private boolean allowsRange(long offset, long bytes) {
    if (bytes > length - offset) {
      return false;
    }
    long last = offset + bytes - 1;
    long at = offset & -GRANULE;
    while (at < (last & -GRANULE)) {
      if (granule(at) != GRANULE) {
        return false;
      }
      at = pages[(int) (at >>> PAGE_SHIFT)] == OPEN ? (at | (PAGE_BYTES - 1)) + 1 : at + GRANULE;
    }
    return (last & (GRANULE - 1)) < granule(last);
  }

  private int granule(long offset) {
    return pages[(int) (offset >>> PAGE_SHIFT)][(int) (offset >>> GRANULE_SHIFT) & (GRANULES - 1)];
  }

  void open(long address, long bytes) {
    long whole = bytes & -GRANULE;
    set(address - base, whole, (byte) GRANULE);
    if (whole != bytes) {
      set(address - base + whole, GRANULE, (byte) (bytes - whole));
    }
  }

  void close(long address, long bytes) {
    set(address - base, Layout.alignUp(bytes, GRANULE), (byte) 0);
  }

  private void set(long offset, long bytes, byte value) {
    for (long at = offset, end = offset + bytes; at < end; ) {
      int index = (int) (at >>> PAGE_SHIFT);
      int from = (int) (at & (PAGE_BYTES - 1));
      int count = (int) Math.min(end - at, PAGE_BYTES - from);
      byte[] page = pages[index];
      if (count == PAGE_BYTES) {
        pages[index] = value == 0 ? CLOSED : OPEN;
      } else {
        if (page == CLOSED || page == OPEN) {
          page = page.clone();
          pages[index] = page;
        }
        Arrays.fill(page, from / GRANULE, (from + count) / GRANULE, value);
      }
      at += count;
    }
  }
}
