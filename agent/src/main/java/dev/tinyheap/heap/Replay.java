package dev.tinyheap.heap;

/** How each placement fared on a trace. Its {@code toString()} is a Markdown table. */
public interface Replay {
  /** The figures of one placement. */
  interface Result {
    /** Returns the furthest offset that any block reached. */
    long peakFootprint();

    /** Returns the peak of the live bytes over the peak footprint. */
    double utilization();

    /** Returns the mean of {@link Summary#fragmentation} over all operations. */
    double fragmentation();

    /** Returns the speed of the fastest of several runs that only place the blocks. */
    double operationsPerSecond();
  }

  /**
   * Returns the figures of this placement.
   *
   * @throws IllegalArgumentException if the trace did not fit under it, naming the operation
   */
  Result of(Placement placement);
}
