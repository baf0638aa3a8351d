package dev.tinyheap.heap;

import dev.tinyheap.heap.fault.Schedule;

/**
 * An immutable schedule of allocation failures, such as {@code Failures.after(2).count(1)}.
 *
 * <p>The filters {@link #minSize} and {@link #under} apply first: a request that they leave out
 * succeeds and is not counted. Each method throws {@link IllegalArgumentException} for a value out
 * of range.
 */
public interface Failures {
  /** Lets this many allocations succeed, then fails the rest. 0 fails the first. */
  static Failures after(long allocations) {
    return Schedule.after(allocations);
  }

  /** Stops after this many failures, so that allocations succeed again. */
  Failures count(long failures);

  /** Applies only to requests of at least this many bytes. */
  Failures minSize(long bytes);

  /** Applies only below a frame that matches a {@code Class} or {@code Class.method} pattern. */
  Failures under(String... patterns);

  /** Fails a request that is due only with this probability. A seed always gives the same draws. */
  Failures probability(double probability, long seed);
}
