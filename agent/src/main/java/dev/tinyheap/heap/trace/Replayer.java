package dev.tinyheap.heap.trace;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.text.Text;
import java.util.EnumMap;
import java.util.Map;
import java.util.StringJoiner;

/** Runs a trace on one heap. */
final class Replayer {
  private static final long TIMING_NANOS = 1_000_000_000;

  /** Of a larger block only this much at each end is written and checked. */
  private static final long CHECKED_BYTES = 1 << 20;

  private final Memory memory = SystemMemory.memory();
  private final Heap heap;
  private final Steps trace;
  private final long[] addresses;
  private final long[] sizes;

  private record Figures(
      long peakFootprint, double utilization, double fragmentation, double operationsPerSecond)
      implements Replay.Result {}

  private record Table(Map<Placement, Replay.Result> results) implements Replay {
    @Override
    public Result of(Placement placement) {
      return requireNonNull(results.get(placement));
    }

    @Override
    public String toString() {
      String row = "| %-9s | %14s | %11s | %13s | %12s |";
      StringJoiner lines = new StringJoiner("\n");
      lines.add(
          String.format(
              row, "placement", "peak footprint", "utilization", "fragmentation", "operations/s"));
      lines.add("|-----------|---------------:|------------:|--------------:|-------------:|");
      results.forEach(
          (placement, result) ->
              lines.add(
                  String.format(
                      row,
                      placement,
                      Text.number(result.peakFootprint()),
                      Text.percent(result.utilization()),
                      Text.percent(result.fragmentation()),
                      Text.number((long) result.operationsPerSecond()))));
      return lines.toString();
    }
  }

  private Replayer(Heap heap, Steps trace) {
    this.heap = heap;
    this.trace = trace;
    this.addresses = new long[trace.ids()];
    this.sizes = new long[trace.ids()];
  }

  static Replay replay(Steps trace, long maxSize) {
    Map<Placement, Double> speeds = speeds(trace, maxSize);
    Map<Placement, Replay.Result> results = new EnumMap<>(Placement.class);
    speeds.forEach(
        (placement, speed) -> {
          try (Heap heap = heap(placement, maxSize)) {
            double fragmentation = new Replayer(heap, trace).runChecked();
            Summary summary = heap.summary();
            results.put(
                placement,
                new Figures(
                    summary.peakFootprint(), summary.peakUtilization(), fragmentation, speed));
          }
        });
    return new Table(results);
  }

  private static Heap heap(Placement placement, long maxSize) {
    return Heap.builder().placement(placement).maxSize(maxSize).quarantine(0).guards(false).build();
  }

  /** The placements take turns, so that none of them pays for the JIT's warm-up alone. */
  private static Map<Placement, Double> speeds(Steps trace, long maxSize) {
    Map<Placement, Double> best = new EnumMap<>(Placement.class);
    long began = System.nanoTime();
    do {
      for (Placement placement : Placement.values()) {
        try (Heap heap = heap(placement, maxSize)) {
          best.merge(placement, new Replayer(heap, trace).runTimed(), Math::max);
        }
      }
    } while (System.nanoTime() - began < TIMING_NANOS);
    return best;
  }

  /** Returns the operations a second. */
  private double runTimed() {
    long start = System.nanoTime();
    for (int index = 0; index < trace.operations(); index++) {
      apply(index);
    }
    return trace.operations() * 1e9 / (double) Math.max(1, System.nanoTime() - start);
  }

  /** Returns the mean fragmentation. */
  private double runChecked() {
    double fragmentation = 0;
    for (int index = 0; index < trace.operations(); index++) {
      int id = trace.steps().get(index).id();
      long oldSize = sizes[id];
      check(id, oldSize, oldSize);
      apply(index);
      check(id, oldSize, Math.min(oldSize, sizes[id]));
      long end = Math.min(sizes[id], CHECKED_BYTES);
      memory.fill(addresses[id], end, pattern(id));
      memory.fill(addresses[id] + sizes[id] - end, end, pattern(id));
      fragmentation += heap.summary().fragmentation();
    }
    for (int id = 0; id < trace.ids(); id++) {
      check(id, sizes[id], sizes[id]);
    }
    return fragmentation / Math.max(1, trace.operations());
  }

  private void apply(int index) {
    Step step = trace.steps().get(index);
    long address = heap.reallocate(addresses[step.id()], step.bytes());
    if (address == 0 && step.bytes() > 0) {
      throw new IllegalArgumentException(
          "Operation "
              + (index + 1)
              + " asks for "
              + Text.bytes(step.bytes())
              + ", which the heap's maximum size does not leave room for.");
    }
    addresses[step.id()] = address;
    sizes[step.id()] = step.bytes();
  }

  /** Checks the first {@code kept} bytes of a block that was written when it had {@code size}. */
  private void check(int id, long size, long kept) {
    long tail = Math.max(0, size - CHECKED_BYTES);
    if (memory.mismatch(addresses[id], Math.min(kept, CHECKED_BYTES), pattern(id)) >= 0
        || (tail > 0 && memory.mismatch(addresses[id] + tail, kept - tail, pattern(id)) >= 0)) {
      throw new IllegalStateException("The heap lost the contents of a " + size + "-byte block.");
    }
  }

  private static byte pattern(int id) {
    return (byte) (1 + id % 251);
  }
}
