package dev.tinyheap.heap.check;

import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.memory.Memory;
import java.util.BitSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Which bytes of the live blocks have never been written. */
final class Unwritten {
  /** Bytes of a block beyond this count as written. */
  static final int LIMIT = 1 << 26;

  private final Memory memory;
  private final NavigableMap<Long, Bits> byBlock = new TreeMap<>();

  private record Bits(long address, long size, BitSet unwritten) {}

  Unwritten(Memory memory) {
    this.memory = memory;
  }

  /** Tracks a block whose first {@code kept} bytes come from the block that was at {@code from}. */
  void track(TrackedBlock block, long from, long kept) {
    Bits old = byBlock.remove(from);
    BitSet bits = old == null ? new BitSet() : old.unwritten;
    bits.set(index(kept), index(block.requested));
    bits.clear(index(block.requested), LIMIT);
    byBlock.put(block.address, new Bits(block.address, block.requested, bits));
  }

  void forget(TrackedBlock block) {
    byBlock.remove(block.address);
  }

  void write(long address, long bytes) {
    Bits block = blockAt(address);
    if (block != null) {
      block.unwritten.clear(index(address - block.address), index(address - block.address + bytes));
    }
  }

  /** Makes the bytes at {@code to} as written as those at {@code from}. */
  void copy(long from, long to, long bytes) {
    Bits source = blockAt(from);
    BitSet moved =
        source == null
            ? new BitSet()
            : source.unwritten.get(
                index(from - source.address), index(from - source.address + bytes));
    write(to, bytes);
    Bits target = blockAt(to);
    for (int start = moved.nextSetBit(0); target != null && start >= 0; ) {
      int end = moved.nextClearBit(start);
      target.unwritten.set(index(to - target.address + start), index(to - target.address + end));
      start = moved.nextSetBit(end);
    }
  }

  private @Nullable Bits blockAt(long address) {
    Map.Entry<Long, Bits> below = byBlock.floorEntry(address);
    return below != null && address - below.getKey() < below.getValue().size
        ? below.getValue()
        : null;
  }

  /** Native code writes unseen, so a value counts only while it still has the fill pattern. */
  boolean isUnwritten(long address, long bytes) {
    Bits block = blockAt(address);
    boolean found = false;
    for (long at = address; block != null && at < address + bytes; at++) {
      if (block.unwritten.get(index(at - block.address))) {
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
