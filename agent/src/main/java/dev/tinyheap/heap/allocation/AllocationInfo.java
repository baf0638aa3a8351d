package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/**
 * Who allocated a block. Blocks allocated one after another from one place share an instance.
 *
 * @param owner what the block is charged to, such as one test among several that share a heap
 */
public record AllocationInfo(Api api, String thread, AllocationStack site, @Nullable Object owner) {
  public boolean isPooled() {
    return api == Api.NETTY || api == Api.ARROW || api == Api.POOL;
  }

  /** Tells whether the caller holds the bare address, and so may free it. */
  public boolean isRaw() {
    return api == Api.UNSAFE || api == Api.HEAP;
  }

  public AllocationInfo withoutOwner() {
    return new AllocationInfo(api, thread, site, null);
  }

  public boolean canLeak() {
    return api != Api.AUTO_ARENA && api != Api.GLOBAL_ARENA;
  }
}
