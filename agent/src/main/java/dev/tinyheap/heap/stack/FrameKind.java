package dev.tinyheap.heap.stack;

/** What a class means on an allocation's stack. */
public enum FrameKind {
  /** TinyHeap itself. */
  OURS,
  /** Code that only passes a request on. */
  CONDUIT,
  JDK,
  /** JDK code that manages memory of its own, and never calls a user's function to do so. */
  JDK_MEMORY,
  USER,
  /** The code that runs the test. Nothing below it matters. */
  RUNNER;

  boolean isCaller() {
    return this == JDK || this == JDK_MEMORY || this == USER;
  }
}
