package dev.tinyheap.junit;

/** How a sweep fails an allocation. */
public enum SweepMode {
  /** Only that allocation fails. */
  ONCE,
  /** That allocation and all later ones fail. */
  PERSISTENT,
  /** One run each way. */
  BOTH
}
