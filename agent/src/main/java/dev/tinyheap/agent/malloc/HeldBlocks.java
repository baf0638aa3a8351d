package dev.tinyheap.agent.malloc;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;

/**
 * A bounded queue of blocks whose real free has been put off. The newest stays whatever its size.
 */
final class HeldBlocks {
  private static final int MAX_COUNT = 4096;
  private static final long MAX_BYTES = 32 << 20;

  record Held(MallocBlock block, Allocator allocator) {}

  private final Deque<Held> queue = new ArrayDeque<>();
  private long bytes;

  /** Returns those that must now be freed. */
  synchronized List<Held> add(MallocBlock block, Allocator allocator) {
    queue.add(new Held(block, allocator));
    bytes += block.bytes;
    List<Held> due = new ArrayList<>(0);
    while (queue.size() > 1 && (queue.size() > MAX_COUNT || bytes > MAX_BYTES)) {
      Held oldest = queue.remove();
      bytes -= oldest.block.bytes;
      due.add(oldest);
    }
    return due;
  }

  synchronized List<Held> takeEnded() {
    List<Held> due = new ArrayList<>();
    queue.removeIf(held -> held.block.entry.isOver() && due.add(held));
    for (Held held : due) {
      bytes -= held.block.bytes;
    }
    return due;
  }
}
