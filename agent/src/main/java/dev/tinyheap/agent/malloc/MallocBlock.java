package dev.tinyheap.agent.malloc;

import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/** Memory that a test got from the C allocator, or from TinyHeap in its place. */
final class MallocBlock {
  final ExternalBlock entry;
  final long address;
  final long bytes;

  /** The heap that the memory lies in, or null if it is the system's. */
  final @Nullable Engine guard;

  /** Whether only a Java object may free it. */
  final boolean owned;

  /** Set once the system's memory has been freed, and is being held back. */
  private @Nullable AllocationStack freedAt;

  MallocBlock(ExternalBlock entry, long address, long bytes, boolean owned) {
    Region region = AddressIndex.containing(address);
    this.entry = entry;
    this.address = address;
    this.bytes = bytes;
    this.guard = region == null ? null : Engine.of(region);
    this.owned = owned && guard != null;
  }

  synchronized @Nullable AllocationStack freedAt() {
    return freedAt;
  }

  /** Returns the stack of an earlier free, or else null and takes this one. */
  synchronized @Nullable AllocationStack markFreed(AllocationStack stack) {
    AllocationStack earlier = freedAt;
    if (earlier == null) {
      freedAt = stack;
    }
    return earlier;
  }
}
