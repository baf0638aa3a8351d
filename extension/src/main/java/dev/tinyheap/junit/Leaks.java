package dev.tinyheap.junit;

/**
 * Which blocks must be freed by the end of a test. Automatic and global arenas never need to be.
 */
public enum Leaks {
  /**
   * All but those under {@link #ALL}, by the code itself. A block that only the garbage collector
   * freed is a leak.
   */
  STRICT,
  /** All but those that their own library leaves to the collector, such as direct buffers. */
  ALLOW_GC,
  /** None. */
  IGNORE,
  /**
   * As {@link #STRICT}, and also what is harmless or has no public way to be freed: mapped buffers
   * with no arena, Netty's unpooled heap buffers, the blocks that JNA makes for a call, zlib
   * streams that the JDK drops, and a direct buffer that was a thread-local's initial value.
   */
  ALL
}
