package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.AccessChecks;
import dev.tinyheap.heap.check.Guards;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SparseMemory;

/** Readies the bytes of one heap's blocks: guards them, opens them, and fills or copies them. */
final class Contents {
  private final HeapConfig config;
  private final Memory memory;
  private final Guards guards;
  private final AccessChecks access;

  Contents(HeapConfig config, Memory memory, Guards guards, AccessChecks access) {
    this.config = config;
    this.memory = memory;
    this.guards = guards;
    this.access = access;
  }

  /** Readies a block, whose first {@code kept} bytes come from the block at {@code from}. */
  void prepare(TrackedBlock block, long from, long kept) {
    guards.arm(block);
    access.open(block, from, kept);
    if (block.isRaw()) {
      if (config.zeroOnAllocation) {
        zeroFrom(block, kept);
      } else {
        guards.fillNew(block, kept);
      }
    }
  }

  // Supplied memory may be a file's, whose absent pages are not zeros.
  void copy(long from, long to, long bytes) {
    if (config.address == 0) {
      SparseMemory.copy(memory, from, to, bytes);
    } else {
      memory.copy(from, to, bytes);
    }
  }

  void zeroFrom(TrackedBlock block, long offset) {
    if (config.address == 0) {
      SparseMemory.zero(memory, block.address + offset, block.requested - offset);
    } else {
      memory.fill(block.address + offset, block.requested - offset, (byte) 0);
    }
    access.zeroed(block);
  }
}
