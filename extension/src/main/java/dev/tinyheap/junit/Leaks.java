package dev.tinyheap.junit;

/**
 * Which blocks must be freed by the end of a test. Automatic and global arenas never need to be.
 */
public enum Leaks {
  /** All of them, by the code itself. A block that only the garbage collector freed is a leak. */
  STRICT,
  /** All but direct buffers from {@code ByteBuffer.allocateDirect}. */
  ALLOW_GC,
  /** None. */
  IGNORE
}
