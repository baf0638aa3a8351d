package dev.tinyheap.heap.check;

import dev.tinyheap.heap.text.Text;

/** The bits that describe a memory access. */
public final class Access {
  public static final int READ = 1;
  public static final int WRITE = 2;

  /** A copy or a fill, as opposed to one value. */
  public static final int BULK = 4;

  /** Through a buffer or a segment, as opposed to {@code Unsafe}. */
  public static final int SCOPED = 8;

  /** The write of a copy, whose bytes are only as initialized as their source. */
  public static final int COPY = 16;

  /** No system maps anything below this. */
  private static final long NULL_PAGES = 1 << 16;

  private Access() {}

  /**
   * Tells whether an address can only come from adding an offset to null, or from an error code.
   */
  public static boolean isNull(long address) {
    return address < NULL_PAGES;
  }

  public static String describe(int mode, long bytes) {
    return ((mode & WRITE) != 0 ? "a write of " : "a read of ") + Text.bytes(bytes);
  }
}
