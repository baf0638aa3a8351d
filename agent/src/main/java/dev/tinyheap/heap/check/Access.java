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

  private Access() {}

  static String describe(int mode, long bytes) {
    return ((mode & WRITE) != 0 ? "a write of " : "a read of ") + Text.bytes(bytes);
  }
}
