package dev.tinyheap.junit;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.heap.config.Arguments;
import java.util.function.Supplier;

/**
 * Declares the allocations of a pool that TinyHeap has no adapter for. Each one is then counted,
 * can be made to fail, and leaks if it is not released, while the memory that the pool takes for
 * itself meanwhile is left alone. Outside a test under {@link TinyHeap} nothing is recorded.
 */
public final class Pools {
  private Pools() {}

  /**
   * Calls {@code acquire} as one allocation of this many bytes, and returns its result.
   *
   * @param acquire returns the handle to give to {@link #release}: an object, known by its
   *     identity, or a {@code Long} or {@code Integer}, known by its value
   * @throws OutOfMemoryError before {@code acquire} is called, if this allocation is to fail
   */
  public static <T> T allocate(long bytes, Supplier<T> acquire) {
    return Agent.allocateFromPool(Arguments.atLeast("bytes", 0, bytes), acquire);
  }

  /** Ends an allocation. Call it before the pool may hand out the same handle again. */
  public static void release(Object handle) {
    Agent.releaseToPool(handle);
  }
}
