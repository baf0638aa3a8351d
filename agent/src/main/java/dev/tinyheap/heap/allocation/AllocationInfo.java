package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/**
 * How, where and for whom a block was allocated. Blocks that are allocated one after another from
 * one place share an instance.
 *
 * @param owner what the block is charged to, such as one test among several that share a heap
 */
public record AllocationInfo(
    AllocationKind kind, String thread, AllocationStack stack, @Nullable Object owner) {
  /** An owner that may keep its blocks for a time. */
  public interface Keeper {
    boolean mayStillKeep();
  }

  public boolean canLeak() {
    return kind.leakRule() != AllocationKind.LeakRule.NEVER
        && !(owner instanceof Keeper keeper && keeper.mayStillKeep());
  }

  public Api api() {
    return kind.api();
  }

  public AllocationInfo withoutOwner() {
    return new AllocationInfo(kind, thread, stack, null);
  }
}
