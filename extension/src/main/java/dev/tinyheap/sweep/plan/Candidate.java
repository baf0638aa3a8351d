package dev.tinyheap.sweep.plan;

import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * A test that has passed in the ordinary run.
 *
 * @param id by which it can be run again
 * @param settings its own, as parameters
 * @param paths on which it seemed to allocate there, each with its library frames
 * @param leaks whether it left blocks unfreed
 * @param hasUnseenSetUp whether its class has set-up code that the ordinary run did not watch
 */
public record Candidate(
    TestName name,
    String id,
    Map<String, String> settings,
    long nanos,
    int allocations,
    Map<FailurePath, List<Frame>> paths,
    boolean leaks,
    boolean hasUnseenSetUp) {
  private static final long QUICK_NANOS = TimeUnit.MILLISECONDS.toNanos(1000);

  /**
   * Stands for its cost, and unlike its time is the same in every run. Each step is eight times the
   * last.
   */
  int size() {
    return (Integer.SIZE - Integer.numberOfLeadingZeros(allocations / 16) + 2) / 3;
  }

  /** Is coarse, so that the order of tests does not depend on the noise in their times. */
  int slowness() {
    return (Long.SIZE + 1 - Long.numberOfLeadingZeros(nanos / QUICK_NANOS)) / 2;
  }
}
