package dev.tinyheap.junit;

/**
 * What becomes of external memory: C allocations, mapped files, zlib streams, native handles and
 * Netty's heap buffers. It never takes room in a heap, and is in none of its sections or traces.
 */
public enum External {
  /** It is not watched. */
  OFF,
  /** It is checked for leaks and misuse, but neither numbered nor made to fail. */
  CHECK,
  /** It is also numbered and made to fail, each source in the way that it really fails. */
  FAIL
}
