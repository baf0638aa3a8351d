package dev.tinyheap.heap.internal;

import java.util.ArrayDeque;
import java.util.Deque;

/** Freed blocks that are held back from reuse, oldest first. */
final class Quarantine {
  private final Deque<Block> blocks = new ArrayDeque<>(0);
  private final Layout layout;
  private final long limit;
  private long bytes;

  Quarantine(Layout layout, long limit) {
    this.layout = layout;
    this.limit = limit;
  }

  boolean isOn() {
    return limit > 0;
  }

  int count() {
    return blocks.size();
  }

  /** The newest block is held whatever its size, or large blocks would have no protection. */
  void add(Block freed) {
    if (!isOn() || !freed.isReal()) {
      layout.release(freed);
      return;
    }
    while (!blocks.isEmpty() && bytes + freed.size > limit) {
      releaseOldest();
    }
    blocks.add(freed);
    bytes += freed.size;
  }

  /** Returns false if there was nothing to release. */
  boolean releaseOldest() {
    Block oldest = blocks.poll();
    if (oldest != null) {
      bytes -= oldest.size;
      layout.release(oldest);
    }
    return oldest != null;
  }
}
