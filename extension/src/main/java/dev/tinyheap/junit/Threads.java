package dev.tinyheap.junit;

/** Whose allocations a test watches. */
public enum Threads {
  /** The test's thread and those started from it, except workers of the common fork-join pool. */
  SPAWNED,
  /** Every thread's. Such a test runs alone. */
  ALL
}
