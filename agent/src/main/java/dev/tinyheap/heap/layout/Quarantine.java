package dev.tinyheap.heap.layout;

import java.util.ArrayDeque;
import java.util.Deque;

/** Freed blocks that are held back from reuse, oldest first. */
public final class Quarantine {
  private final Deque<Block> blocks = new ArrayDeque<>(0);
  private final Layout layout;
  private final long limit;
  private long bytes;

  public Quarantine(Layout layout, long limit) {
    this.layout = layout;
    this.limit = limit;
  }

  public boolean isOn() {
    return limit > 0;
  }

  public int count() {
    return blocks.size();
  }

  /** The newest block is held whatever its size, or large blocks would have no protection. */
  public void add(Block freed) {
    if (!isOn()) {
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
  public boolean releaseOldest() {
    Block oldest = blocks.poll();
    if (oldest != null) {
      bytes -= oldest.size;
      layout.release(oldest);
    }
    return oldest != null;
  }
}
