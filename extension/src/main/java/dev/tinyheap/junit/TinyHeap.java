package dev.tinyheap.junit;

import dev.tinyheap.adapter.jupiter.HeapExtension;
import dev.tinyheap.adapter.jupiter.Isolation;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.config.HeapConfig;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.parallel.ResourceLock;

/**
 * Gives each test a heap of its own, from which {@code Unsafe}, direct buffers, arenas and pools
 * allocate, and fails the test on a leak or a memory error there or in {@link External} memory.
 *
 * <p>Put it on a class, a method or another annotation. Subclasses and {@code @Nested} classes
 * inherit it. The nearest annotation wins whole: attributes are not merged. A parameter of type
 * {@link dev.tinyheap.heap.Heap} receives the heap.
 *
 * <p>The attributes, by purpose:
 *
 * <ul>
 *   <li>Making allocations fail, which happens only inside the test method: {@link #size}, {@link
 *       #failAfter}, {@link #failCount}, {@link #failMinSize}, {@link #failUnder}, {@link
 *       #failProbability}, {@link #failSeed}.
 *   <li>Leaks: {@link #leaks}, {@link #leakWaitMillis}.
 *   <li>What is watched: {@link #ignore}, {@link #threads}, {@link #scope}, {@link #pools}, {@link
 *       #external}.
 *   <li>Memory errors: {@link #checkAccess}, {@link #checkPools}, {@link #checkUninitialized},
 *       {@link #checkAlignment}, {@link #quarantine}.
 *   <li>What is recorded: {@link #stacks}, {@link #trace}.
 *   <li>The allocator's layout: {@link #placement}, {@link #blockSize}, {@link #minSplit}, {@link
 *       #deferCoalescing}, {@link #zeroOnAllocation}.
 * </ul>
 *
 * <p>Under {@code tinyheap.suite=true}, the configuration parameter {@code tinyheap.<attribute>}
 * sets an attribute for the tests that have no annotation.
 */
@Documented
@Inherited
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD, ElementType.ANNOTATION_TYPE})
@ExtendWith(HeapExtension.class)
@ResourceLock(providers = Isolation.class)
public @interface TinyHeap {
  // Making allocations fail

  /**
   * Bytes in the buffer, headers included. By default the heap grows on demand. A size turns the
   * {@link #quarantine} off unless that is set, and so hides some uses after free.
   */
  long size() default HeapConfig.UNSET;

  /**
   * This many allocations succeed, and those after them fail. 0 fails the first. By default none
   * fails.
   */
  long failAfter() default HeapConfig.UNSET;

  /** How many allocations fail before they succeed again. By default all do. */
  long failCount() default Long.MAX_VALUE;

  /** Counts and fails only requests of at least this many bytes. By default any size counts. */
  long failMinSize() default HeapConfig.UNSET;

  /**
   * Counts and fails only requests below a frame that matches, as for {@link #ignore}. By default
   * all count.
   */
  String[] failUnder() default {};

  /**
   * Fails each request that is due with this probability, from 0 to 1. By default each one that is
   * due fails.
   */
  double failProbability() default Double.NEGATIVE_INFINITY;

  /** The seed for {@link #failProbability}. By default it is random, and printed on failure. */
  long failSeed() default HeapConfig.UNSET;

  // Leaks

  /** Which unfreed blocks fail the test. The default is {@link Leaks#STRICT}. */
  Leaks leaks() default Leaks.STRICT;

  /**
   * How long to wait for frees on other threads before a leak is reported. The default is 1000
   * while a thread that the test started is alive, and 200 otherwise. There is no wait if no thread
   * could free, or for a leak that has outlasted one before.
   */
  long leakWaitMillis() default HeapConfig.UNSET;

  // What is watched

  /**
   * {@code Class} or {@code Class.method} patterns, with {@code *} for any text; the package may be
   * left out. An allocation with a matching frame is not counted, failed or reported. By default
   * there are none.
   */
  String[] ignore() default {};

  /** Whose allocations are watched. The default is {@link Threads#SPAWNED}. */
  Threads threads() default Threads.SPAWNED;

  /** Whether each test has a heap, as by default, or the class has one. */
  Scope scope() default Scope.TEST;

  /** Whether pools are seen buffer by buffer, as by default. Off, their chunks are. */
  boolean pools() default true;

  /**
   * Whether memory from outside the heap is checked, and whether it is made to fail. The default is
   * {@link External#CHECK}.
   */
  External external() default External.CHECK;

  // Memory errors

  /**
   * Whether each read and write is checked before it happens, as by default. Guards work either
   * way.
   */
  boolean checkAccess() default true;

  /**
   * Whether Netty's pooled buffers and LWJGL's blocks get their memory from TinyHeap, so that
   * memory errors in them are caught. Off by default, since the pool then no longer behaves as in
   * production.
   */
  boolean checkPools() default false;

  /** Whether reading never-written bytes through {@code Unsafe} is an error. Off by default. */
  boolean checkUninitialized() default false;

  /** Whether an {@code Unsafe} access must be aligned to its width. Off by default. */
  boolean checkAlignment() default false;

  /**
   * Bytes of freed blocks that are held back from reuse, so that stale addresses are caught. The
   * default is 1 MiB, or 0 if there is a {@link #size}.
   */
  long quarantine() default HeapConfig.UNSET;

  // What is recorded

  /** Whether to record where blocks are allocated and freed, as by default. It is faster not to. */
  boolean stacks() default true;

  /**
   * Whether to write the test's allocations as a trace file into the report folder. Off by default.
   */
  boolean trace() default false;

  // The allocator's layout

  /** Which free section serves a request. The default is first fit. */
  Placement placement() default Placement.FIRST_FIT;

  /** The unit of size and alignment, and so of a header: a power of two from 16, the default. */
  int blockSize() default 16;

  /** A section is split only if the rest can hold this many bytes. The default is one block. */
  long minSplit() default HeapConfig.UNSET;

  /** Whether free neighbours merge only when a request would fail. Off by default. */
  boolean deferCoalescing() default false;

  /** Whether {@code Unsafe} hands out zeroed memory instead of a fill pattern. Off by default. */
  boolean zeroOnAllocation() default false;
}
