package dev.tinyheap.heap.stack;

/** What one frame can say about everything that it calls. */
public enum CallContext {
  /** The code runs once, for whoever comes first, and what it makes is kept for all. */
  INITIALIZER,
  /** The code runs only because a garbage collection did. */
  COLLECTOR,
  /** An exception from here would make the JDK end the process. */
  EXITS_ON_THROW;

  int bit() {
    return 1 << ordinal();
  }
}
