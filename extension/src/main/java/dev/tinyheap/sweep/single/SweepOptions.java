package dev.tinyheap.sweep.single;

import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.SweepMode;
import java.util.ArrayList;
import java.util.List;

/** The attributes of {@link FailEachAllocation}, or their twins from {@code Sweep}. */
public final class SweepOptions {
  public static final int MAX_RUNS = 2000;

  public final List<Class<? extends Throwable>> expect = new ArrayList<>();
  public long only = HeapConfig.UNSET;
  public SweepMode mode = SweepMode.BOTH;
  public boolean mustPropagate;
  public boolean distinctStacks;
  public int sample = Integer.MAX_VALUE;
  public long seed;
  public int maxRuns = MAX_RUNS;

  public static SweepOptions of(FailEachAllocation annotation) {
    SweepOptions options = new SweepOptions();
    options.expect.addAll(List.of(annotation.expect()));
    options.only = annotation.only();
    options.mode = annotation.mode();
    options.mustPropagate = annotation.mustPropagate();
    options.distinctStacks = annotation.distinctStacks();
    options.sample = annotation.sample();
    options.seed = annotation.seed();
    options.maxRuns = annotation.maxRuns();
    return options;
  }

  void validate() {
    try {
      Arguments.atLeastIfSet("only", 1, only);
      Arguments.atLeast("sample", 1, sample);
      Arguments.atLeast("maxRuns", 1, maxRuns);
    } catch (IllegalArgumentException e) {
      throw new HeapFailure("TinyHeap sweep: " + e.getMessage());
    }
  }

  boolean replays() {
    return only != HeapConfig.UNSET;
  }

  /** Tells whether the allocations to fail are picked from what the clean run saw. */
  boolean selects() {
    return !replays() && (distinctStacks || sample != Integer.MAX_VALUE);
  }
}
