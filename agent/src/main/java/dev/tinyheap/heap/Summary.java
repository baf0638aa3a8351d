package dev.tinyheap.heap;

/** A heap's totals and counters at one moment. */
public interface Summary {
  /** Returns the unit of size and alignment. */
  int blockSize();

  /** Returns the size of the heap, headers included. */
  long totalBytes();

  /** Returns the capacity of the free sections. */
  long freeBytes();

  /** Returns the capacity of the taken sections. */
  long takenBytes();

  /** Returns the bytes that were asked for the taken sections. */
  long liveBytes();

  /** Returns the number of sections, quarantined ones included. */
  long totalSections();

  /** Returns the number of free sections. */
  long freeSections();

  /** Returns the number of taken sections. */
  long takenSections();

  /** Returns the capacity of the largest free section. */
  long largestFree();

  /** Returns the highest that {@link #liveBytes} has been. */
  long peakBytes();

  /** Returns the furthest offset that any block has reached. */
  long peakFootprint();

  /** Returns the number of allocations and reallocations that succeeded. */
  long allocations();

  /** Returns the number of frees that were carried out. */
  long frees();

  /** Returns the number of allocations and reallocations that failed, for either reason. */
  long failures();

  /** Returns how many of the {@link #failures} were injected. */
  long injectedFailures();

  /** Returns the share of the free bytes that lie outside the largest free section, from 0 to 1. */
  default double fragmentation() {
    return freeBytes() == 0 ? 0 : 1 - (double) largestFree() / (double) freeBytes();
  }

  /** Returns {@link #peakBytes} over {@link #peakFootprint}, or 0 before any allocation. */
  default double peakUtilization() {
    return peakFootprint() == 0 ? 0 : (double) peakBytes() / (double) peakFootprint();
  }
}
