package dev.tinyheap.heap;

/** Which free section serves a request. Ties go to the lowest offset. */
public enum Placement {
  /** The first section that fits. */
  FIRST_FIT,
  /** The first section that fits after the latest allocation, wrapping round at the end. */
  NEXT_FIT,
  /** The smallest section that fits. */
  BEST_FIT,
  /** The largest section. */
  WORST_FIT
}
