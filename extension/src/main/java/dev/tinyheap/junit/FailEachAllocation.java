package dev.tinyheap.junit;

import dev.tinyheap.adapter.jupiter.HeapExtension;
import dev.tinyheap.adapter.jupiter.SweepExtension;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.sweep.single.SweepOptions;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.TestTemplate;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;

/**
 * In place of {@code @Test}: runs the test once cleanly, then again for each of its allocations,
 * with that allocation failing.
 *
 * <p>A run passes if its heap is clean and the test completed, or threw the injected error,
 * something caused by it, or a type in {@link #expect}. Each run has a fresh heap, with the
 * settings of the nearest {@link TinyHeap}; of its {@code fail} attributes only the filters {@code
 * failMinSize} and {@code failUnder} apply.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.ANNOTATION_TYPE})
@TestTemplate
@ExtendWith({HeapExtension.class, SweepExtension.class})
@Execution(ExecutionMode.SAME_THREAD)
public @interface FailEachAllocation {
  /** What the code may turn the failure into, without keeping it as a cause. */
  Class<? extends Throwable>[] expect() default {};

  /** Replays just this allocation, numbered from 1. */
  long only() default HeapConfig.UNSET;

  /** Whether later allocations fail too. */
  SweepMode mode() default SweepMode.BOTH;

  /** Whether a run fails when the test completes although an allocation failed. */
  boolean mustPropagate() default false;

  /** Whether to fail only the first allocation from each call stack. */
  boolean distinctStacks() default false;

  /** Fails only a random sample of this many allocations. By default each one is failed. */
  int sample() default Integer.MAX_VALUE;

  /** The seed of the {@link #sample}. */
  long seed() default 0;

  /** The most runs with a failure. A sweep that needs more fails and says so. */
  int maxRuns() default SweepOptions.MAX_RUNS;
}
