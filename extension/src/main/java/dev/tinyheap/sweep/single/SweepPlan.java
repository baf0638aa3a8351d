package dev.tinyheap.sweep.single;

import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.SweepMode;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Decides which run of a sweep comes next, from how the earlier ones went. */
public final class SweepPlan {
  private static final long UNKNOWN = -1;

  final SweepOptions options;
  private final List<SweepMode> modes;
  private final Map<List<StackTraceElement>, Long> firstByStack = new LinkedHashMap<>();
  private @Nullable Iterator<Long> selected;
  private @Nullable SweepRun latest;
  private long cleanCount = UNKNOWN;
  private int runs;

  public SweepPlan(SweepOptions options) {
    options.validate();
    this.options = options;
    this.modes =
        options.mode == SweepMode.BOTH
            ? List.of(SweepMode.ONCE, SweepMode.PERSISTENT)
            : List.of(options.mode);
  }

  /** Returns how many allocations the clean run made, or -1 if it was left out. */
  long cleanCount() {
    return cleanCount;
  }

  /** Notes an allocation of the clean run. */
  void saw(Faults.Request request) {
    firstByStack.putIfAbsent(request.info().stack().frames(), request.number());
  }

  /** Returns the next run, or null at the end. The run before must be over, or left out. */
  @Nullable SweepRun next() {
    SweepRun run = after(latest);
    if (run != null && run.number > 0 && runs++ >= options.maxRuns && !isTheClosingRun(run)) {
      if (cleanCount == UNKNOWN && !options.replays()) {
        return null; // JUnit is running single invocations, and has had them all.
      }
      throw new HeapFailure(
          "TinyHeap: the sweep stopped at its limit of "
              + Text.count(options.maxRuns, "run")
              + ", before allocation "
              + run.number
              + (cleanCount == UNKNOWN
                  ? ""
                  : "; the clean run made " + Text.count(cleanCount, "allocation"))
              + ". Raise maxRuns, or try fewer with distinctStacks or sample.");
    }
    latest = run;
    return run;
  }

  private boolean isTheClosingRun(SweepRun run) {
    return run.number == cleanCount + 1 && run.mode == modes.get(0);
  }

  private @Nullable SweepRun after(@Nullable SweepRun previous) {
    if (previous == null) {
      return new SweepRun(this, options.replays() ? options.only : 0, modes.get(0));
    }
    if (previous.number == 0) {
      return afterClean(previous);
    }
    boolean injectedNothing = previous.wasExecuted() && !previous.injected();
    if (!injectedNothing && previous.mode != modes.get(modes.size() - 1)) {
      return new SweepRun(this, previous.number, modes.get(1));
    }
    return options.replays() || (injectedNothing && selected == null)
        ? null
        : nextNumber(previous.number);
  }

  private @Nullable SweepRun afterClean(SweepRun clean) {
    if (clean.wasExecuted()) {
      if (!clean.passed()) {
        return null;
      }
      cleanCount = clean.allocations();
      selected = options.selects() ? select().iterator() : null;
    } else if (options.selects()) {
      throw new HeapFailure(
          "TinyHeap: with distinctStacks or sample, a single run cannot be picked without the clean run. Replay it with only = n.");
    }
    return nextNumber(0);
  }

  private @Nullable SweepRun nextNumber(long previous) {
    if (selected == null) {
      return new SweepRun(this, previous + 1, modes.get(0));
    }
    return selected.hasNext() ? new SweepRun(this, selected.next(), modes.get(0)) : null;
  }

  /** Takes each candidate with just the probability that yields the sample's size in the end. */
  private List<Long> select() {
    Iterator<Long> candidates =
        options.distinctStacks
            ? firstByStack.values().iterator()
            : LongStream.rangeClosed(1, cleanCount).iterator();
    SplittableRandom random = new SplittableRandom(options.seed);
    List<Long> chosen = new ArrayList<>();
    for (long left = options.distinctStacks ? firstByStack.size() : cleanCount; left > 0; left--) {
      Long candidate = candidates.next();
      if (random.nextLong(left) < options.sample - chosen.size()) {
        chosen.add(candidate);
      }
    }
    return chosen;
  }
}
