package dev.tinyheap.heap;

import java.util.List;
import java.util.Optional;

/**
 * An off-heap allocator whose state can be inspected and whose allocations can be made to fail.
 *
 * <p>Build one with {@link #builder()}, or receive a test's heap as a parameter under
 * {@code @TinyHeap}. All methods are thread-safe. Once a heap is closed they throw {@link
 * IllegalStateException}. Do not implement this interface: it may gain methods.
 */
public interface Heap extends AutoCloseable {

  /** Starts to describe a heap. With no further settings it grows on demand. */
  static HeapBuilder builder() {
    return new HeapBuilder();
  }

  /**
   * Returns the address of a new block, or 0 if the request fails or is for no bytes.
   *
   * @throws IllegalArgumentException if {@code bytes} is negative
   */
  long allocate(long bytes);

  /** Like {@link #allocate} for {@code count * bytes} zero bytes. Fails if that overflows. */
  long allocateZeroed(long count, long bytes);

  /**
   * Resizes a block, keeping its contents, and returns its address, which may have changed. On
   * failure it returns 0 and the block is untouched. Address 0 allocates; a size of 0 frees.
   */
  long reallocate(long address, long bytes);

  /**
   * Frees a block. Address 0 does nothing.
   *
   * @throws MemoryError for a bad address or a damaged guard, unless the heap has an error handler.
   *     A test's heap only records a damaged guard.
   */
  void free(long address);

  /** True makes every allocation fail. False ends that, and any schedule of failures too. */
  void outOfMemory(boolean forced);

  /** Lets this many allocations succeed, counted from now, and fails all after them. */
  default void failAfter(long allocations) {
    inject(Failures.after(allocations));
  }

  /** Replaces the schedule of failures. Its counting starts now. */
  void inject(Failures failures);

  /** Tells whether a live block starts at this address. */
  boolean isLive(long address);

  /**
   * Returns exactly the size that was asked for the live block that starts at this address.
   *
   * @throws IllegalArgumentException if there is no such block
   */
  long sizeOf(long address);

  /** Returns a snapshot of all sections, in address order. */
  List<Section> sections();

  /** Returns a snapshot of the heap's totals and counters. */
  Summary summary();

  /** Returns the latest allocation, reallocation or free, if there was one. */
  Optional<Operation> lastOperation();

  /** Returns the totals, a text map and the first sections, for a log. */
  String dump();

  /** Marks this moment, so that one can ask later what has changed. */
  Checkpoint checkpoint();

  /**
   * Checks every guard and all freed memory now.
   *
   * @throws MemoryError if something wrote there, unless the heap has an error handler
   */
  void verify();

  /** Returns the memory errors found so far and forgets them, so that they fail no test. */
  List<MemoryError> takeErrors();

  /** Starts to record allocations and frees, dropping any earlier recording. */
  void startTrace();

  /**
   * Returns what has been recorded so far.
   *
   * @throws IllegalStateException if no recording was started
   */
  Trace trace();

  /** Adds room for a block of this size. Returns false if the maximum or the system forbids it. */
  boolean grow(long bytes);

  /** Frees every block at once and starts the counters again. Refused for a test's heap. */
  void reset();

  /** Overwrites all memory that the heap has used with zeros, then does {@link #reset}. */
  void wipe();

  /**
   * Releases the heap's memory, live blocks included. It reports damage that an allocation found
   * and could not throw. Closing twice does nothing. Refused for a test's heap, which TinyHeap
   * releases when that is safe.
   */
  @Override
  void close();
}
