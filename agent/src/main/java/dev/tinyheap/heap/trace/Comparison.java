package dev.tinyheap.heap.trace;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.heap.trace.Outcome.Figures;
import dev.tinyheap.heap.trace.Outcome.NoRoom;
import java.util.EnumMap;
import java.util.Map;

/** The outcomes of one trace under every placement. */
record Comparison(Map<Placement, Outcome> outcomes) implements Replay {
  private static final long TIMING_NANOS = 1_000_000_000;
  private static final String ROW = "| %-9s | %14s | %11s | %13s | %12s |";

  static Replay run(Steps trace, long maxSize) {
    HeapConfig config = new HeapConfig();
    config.maxSize = Math.min(maxSize, HeapConfig.HUGE);
    config.validate();
    // First, so that its memory is given back before the layouts fill the Java heap.
    for (Placement placement : Placement.values()) {
      ContentCheck.run(trace, placement);
    }
    Map<Placement, Outcome> outcomes = new EnumMap<>(Placement.class);
    long began = System.nanoTime();
    // The placements take turns, so that none of them pays for the JIT's warm-up alone.
    do {
      for (Placement placement : Placement.values()) {
        config.placement = placement;
        outcomes.merge(placement, LayoutRun.run(trace, config), Comparison::faster);
      }
      if (outcomes.get(Placement.FIRST_FIT) instanceof NoRoom first
          && outcomes.values().stream().allMatch(NoRoom.class::isInstance)) {
        throw new IllegalArgumentException(first.reason());
      }
    } while (System.nanoTime() - began < TIMING_NANOS);
    return new Comparison(outcomes);
  }

  private static Outcome faster(Outcome best, Outcome next) {
    return best instanceof Figures old
            && next instanceof Figures fresh
            && fresh.operationsPerSecond() > old.operationsPerSecond()
        ? next
        : best;
  }

  @Override
  public Result of(Placement placement) {
    Outcome outcome = requireNonNull(outcomes.get(placement));
    if (outcome instanceof NoRoom noRoom) {
      throw new IllegalArgumentException(explain(placement, noRoom));
    }
    return (Figures) outcome;
  }

  private static String explain(Placement placement, NoRoom noRoom) {
    return placement + " does not fit. " + noRoom.reason();
  }

  @Override
  public String toString() {
    StringBuilder table = new StringBuilder();
    StringBuilder notes = new StringBuilder();
    table.append(
        String.format(
            ROW, "placement", "peak footprint", "utilization", "fragmentation", "operations/s"));
    table.append("\n|-----------|---------------:|------------:|--------------:|-------------:|");
    outcomes.forEach(
        (placement, outcome) -> {
          table.append('\n').append(row(placement, outcome));
          if (outcome instanceof NoRoom noRoom) {
            notes.append("\n\n").append(explain(placement, noRoom));
          }
        });
    return table.append(notes).toString();
  }

  private static String row(Placement placement, Outcome outcome) {
    return outcome instanceof Figures figures
        ? String.format(
            ROW,
            placement,
            Text.number(figures.peakFootprint()),
            Text.percent(figures.utilization()),
            Text.percent(figures.fragmentation()),
            Text.number((long) figures.operationsPerSecond()))
        : String.format(ROW, placement, "does not fit", "", "", "");
  }
}
