package dev.tinyheap.junit;

import dev.tinyheap.adapter.Adapters;

/** Whose allocations a test watches. */
public enum Threads {
  /** The test's thread and those started from it, except workers of the common fork-join pool. */
  SPAWNED,
  /** Every thread's. Such a test runs alone. */
  ALL;

  static {
    // It is a default of @TinyHeap, so reading that annotation leads here. Plain JUnit 4 offers no
    // other way in.
    Adapters.annotationIsRead();
  }
}
