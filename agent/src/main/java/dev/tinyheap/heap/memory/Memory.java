package dev.tinyheap.heap.memory;

import java.nio.ByteBuffer;

/** Raw access to the system's memory. */
public interface Memory {
  /** Returns the address of new memory, or 0 if the system refuses. */
  long allocate(long bytes);

  void free(long address);

  void fill(long address, long bytes, byte value);

  void copy(long from, long to, long bytes);

  byte get(long address);

  /** Returns the index of the first byte that is not {@code value}, or -1. */
  long mismatch(long address, long bytes, byte value);

  long getLong(long address);

  /**
   * Returns the first place, at any alignment, that holds a long from {@code low} to {@code high},
   * or else {@code end}. It may pass over a long that is one byte eight times, as no address is.
   */
  long findWord(long start, long end, long low, long high);

  long addressOf(ByteBuffer buffer);

  int pageSize();
}
