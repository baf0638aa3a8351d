package dev.tinyheap.heap.fault;

import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * When allocations fail.
 *
 * @param successes how many matching requests succeed first: with 0 the first one fails
 */
public record Schedule(
    long successes,
    long failures,
    long smallest,
    @Nullable FramePatterns callers,
    double chance,
    long seed)
    implements Failures {

  public static Schedule after(long allocations) {
    return new Schedule(
        Arguments.atLeast("failAfter", 0, allocations), Long.MAX_VALUE, 0, null, 1, 0);
  }

  @Override
  public Schedule count(long count) {
    return new Schedule(
        successes, Arguments.atLeast("failCount", 1, count), smallest, callers, chance, seed);
  }

  @Override
  public Schedule minSize(long bytes) {
    return new Schedule(
        successes, failures, Arguments.atLeast("failMinSize", 0, bytes), callers, chance, seed);
  }

  @Override
  public Schedule under(String... patterns) {
    return new Schedule(
        successes,
        failures,
        smallest,
        FramePatterns.compile("failUnder", List.of(patterns)),
        chance,
        seed);
  }

  @Override
  public Schedule probability(double probability, long newSeed) {
    if (!(probability >= 0 && probability <= 1)) {
      throw Arguments.invalid("failProbability", "from 0 to 1", probability);
    }
    return new Schedule(successes, failures, smallest, callers, probability, newSeed);
  }

  /** Keeps the filters and replaces the rest. */
  public Schedule window(long newSuccesses, long newFailures) {
    return new Schedule(newSuccesses, newFailures, smallest, callers, 1, 0);
  }
}
