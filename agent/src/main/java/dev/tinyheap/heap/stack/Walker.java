package dev.tinyheap.heap.stack;

import java.lang.StackWalker.Option;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the stack walker for one kind of walk. The JVM fetches frames in batches, and each frame
 * costs the same whether it is used or not. So the first batch is as deep as recent walks were.
 * Races only spoil a guess.
 */
final class Walker {
  private static final int MAX_BATCH = 128;
  private static final int RESERVED_SLOTS = Runtime.version().feature() < 22 ? 2 : 0;
  private static final int WALKS_REMEMBERED = 8;

  private final Set<Option> options;
  private final @Nullable StackWalker[] byBatch = new StackWalker[MAX_BATCH + 1];
  private int batch = 12;
  private int shallowerWalks;
  private int deepestOfThem;

  Walker(Option shown) {
    options = Set.of(Option.RETAIN_CLASS_REFERENCE, shown);
  }

  StackWalker next() {
    int size = batch;
    StackWalker walker = byBatch[size];
    if (walker == null) {
      walker = StackWalker.getInstance(options, size + RESERVED_SLOTS);
      byBatch[size] = walker;
    }
    return walker;
  }

  void walked(int frames) {
    int depth = Math.max(1, Math.min(frames, MAX_BATCH));
    if (depth >= batch) {
      batch = depth;
      shallowerWalks = 0;
    } else {
      deepestOfThem = shallowerWalks == 0 ? depth : Math.max(depth, deepestOfThem);
      if (++shallowerWalks >= WALKS_REMEMBERED) {
        batch = Math.max(depth, deepestOfThem);
        shallowerWalks = 0;
      }
    }
  }
}
