package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.text.Text;

/** The values behind {@link Summary}. */
record Totals(
    int blockSize,
    long totalBytes,
    long freeBytes,
    long takenBytes,
    long liveBytes,
    long totalSections,
    long freeSections,
    long takenSections,
    long largestFree,
    long peakBytes,
    long peakFootprint,
    long allocations,
    long frees,
    long failures,
    long injectedFailures)
    implements Summary {

  @Override
  public String toString() {
    return "Heap of "
        + Text.bytes(totalBytes)
        + ": "
        + Text.bytes(liveBytes)
        + " live in "
        + Text.count(takenSections, "block")
        + " (peak "
        + Text.number(peakBytes)
        + "), "
        + Text.bytes(freeBytes)
        + " free in "
        + Text.count(freeSections, "section")
        + " (largest "
        + Text.number(largestFree)
        + "); "
        + Text.count(allocations, "allocation")
        + ", "
        + Text.count(frees, "free")
        + ", "
        + Text.count(failures, "failure");
  }
}
