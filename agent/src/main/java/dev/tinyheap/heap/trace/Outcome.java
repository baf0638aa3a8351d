package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Replay;

/** How one run of a trace ended. */
sealed interface Outcome {
  record Figures(
      long peakFootprint, double utilization, double fragmentation, double operationsPerSecond)
      implements Outcome, Replay.Result {}

  record NoRoom(String reason) implements Outcome {}
}
