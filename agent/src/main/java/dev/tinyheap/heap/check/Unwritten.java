package dev.tinyheap.heap.check;

import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.memory.Memory;
import java.util.BitSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;

/** Which bytes of the live blocks have never been written. */
final class Unwritten {
  /** Bytes of a block beyond this count as written. */
  static final int LIMIT = 1 << 26;

  private final Memory memory;
  private final NavigableMap<Long, BitSet> byBlock = new TreeMap<>();

  Unwritten(Memory memory) {
    this.memory = memory;
  }

  /** Tracks a block whose first {@code kept} bytes come from the block that was at {@code from}. */
  void track(TrackedBlock block, long from, long kept) {
    BitSet bits = Objects.requireNonNullElseGet(byBlock.remove(from), BitSet::new);
    bits.set(index(kept), index(block.requested));
    bits.clear(index(block.requested), LIMIT);
    byBlock.put(block.address, bits);
  }

  void forget(TrackedBlock block) {
    byBlock.remove(block.address);
  }

  void write(long address, long bytes) {
    Map.Entry<Long, BitSet> block = byBlock.floorEntry(address);
    if (block != null) {
      long offset = address - block.getKey();
      block.getValue().clear(index(offset), index(offset + bytes));
    }
  }

  /** Native code writes unseen, so a value counts only while it still has the fill pattern. */
  boolean isUnwritten(long address, long bytes) {
    Map.Entry<Long, BitSet> block = byBlock.floorEntry(address);
    boolean found = false;
    for (long at = address; block != null && at < address + bytes; at++) {
      if (block.getValue().get(index(at - block.getKey()))) {
        if (memory.get(at) != Guards.NEW) {
          write(address, bytes);
          return false;
        }
        found = true;
      }
    }
    return found;
  }

  private static int index(long offset) {
    return (int) Math.min(offset, LIMIT);
  }
}
