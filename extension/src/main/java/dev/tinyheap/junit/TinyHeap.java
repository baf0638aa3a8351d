package dev.tinyheap.junit;

import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.junit.test.HeapExtension;
import dev.tinyheap.junit.test.Isolation;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;

/**
 * Gives each test a heap of its own, from which {@code Unsafe}, direct buffers and arenas allocate,
 * and fails the test on a leak or a memory error.
 *
 * <p>Put it on a class, a method or another annotation. Subclasses and {@code @Nested} classes
 * inherit it. The nearest annotation wins whole: attributes are not merged.
 *
 * <p>A parameter of type {@link dev.tinyheap.heap.Heap} receives the heap. The {@code fail}
 * attributes apply only inside the test method, so fixtures succeed.
 */
@Documented
@Inherited
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD, ElementType.ANNOTATION_TYPE})
@ExtendWith(HeapExtension.class)
@ResourceLock(providers = Isolation.class)
public @interface TinyHeap {
  /** Bytes in the buffer, headers included. By default the heap grows on demand. */
  long size() default HeapConfig.UNSET;

  /** This many allocations succeed, and those after them fail. 0 fails the first. */
  long failAfter() default HeapConfig.UNSET;

  /** How many allocations fail before they succeed again. By default all do. */
  long failCount() default Long.MAX_VALUE;

  /** Counts and fails only requests of at least this many bytes. */
  long failMinSize() default HeapConfig.UNSET;

  /** Counts and fails only requests below a frame that matches, as for {@link #ignore}. */
  String[] failUnder() default {};

  /** Fails each request that is due with this probability, from 0 to 1. */
  double failProbability() default Double.NEGATIVE_INFINITY;

  /** The seed for {@link #failProbability}. By default it is random, and printed on failure. */
  long failSeed() default HeapConfig.UNSET;

  /** Which unfreed blocks fail the test. */
  Leaks leaks() default Leaks.STRICT;

  /**
   * How long to wait for frees on other threads before a leak is reported. The default is 1000
   * while a thread that the test started is alive, and 200 otherwise. A clean test never waits.
   */
  long leakWaitMillis() default HeapConfig.UNSET;

  /**
   * {@code Class} or {@code Class.method} patterns, with {@code *} for any text; the package may be
   * left out. An allocation with a matching frame is not counted, failed or reported.
   */
  String[] ignore() default {};

  /** Whose allocations are watched. */
  Threads threads() default Threads.SPAWNED;

  /** Whether each test has a heap, or the class has one. */
  Scope scope() default Scope.TEST;

  /**
   * Whether Netty's, Arrow's and declared pools are seen buffer by buffer. Off, their chunks are.
   */
  boolean pools() default true;

  /**
   * Whether Netty's pooled buffers and LWJGL's blocks get their memory from TinyHeap, so that
   * memory errors in them are caught. The pool then no longer behaves as in production.
   */
  boolean checkPools() default false;

  /** Whether memory from outside the heap is checked, and whether it is made to fail. */
  External external() default External.CHECK;

  /** Whether each read and write is checked before it happens. Guards work either way. */
  boolean checkAccess() default true;

  /** Whether reading never-written bytes through {@code Unsafe} is an error. */
  boolean checkUninitialized() default false;

  /** Whether an {@code Unsafe} access must be aligned to its width. */
  boolean checkAlignment() default false;

  /**
   * Bytes of freed blocks that are held back from reuse, so that stale addresses are caught. The
   * default is 1 MiB, or 0 if there is a {@link #size}.
   */
  long quarantine() default HeapConfig.UNSET;

  /** Whether to record where blocks are allocated and freed. It is faster not to. */
  boolean stacks() default true;

  /** Which free section serves a request. */
  Placement placement() default Placement.FIRST_FIT;

  /** The unit of size and alignment, and so of a header: a power of two from 16. */
  int blockSize() default 16;

  /** A section is split only if the rest can hold this many bytes. The default is one block. */
  long minSplit() default HeapConfig.UNSET;

  /** Whether free neighbours merge only when a request would fail. */
  boolean deferCoalescing() default false;

  /** Whether {@code Unsafe} hands out zeroed memory instead of a fill pattern. */
  boolean zeroOnAllocation() default false;

  /** Whether to write the test's allocations as a trace file into the report folder. */
  boolean trace() default false;
}
