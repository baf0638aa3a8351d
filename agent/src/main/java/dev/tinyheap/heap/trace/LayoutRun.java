package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.layout.Layout;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.RegionGrowth;
import dev.tinyheap.heap.text.Text;
import org.jspecify.annotations.Nullable;

/**
 * Runs a trace on a heap's layout alone. Blocks land where a heap would put them, but have neither
 * memory nor a history, so that millions of them fit.
 */
final class LayoutRun {
  private final int blockSize;
  private final Layout layout;
  private final RegionGrowth growth;
  private final @Nullable Block[] blocks;
  private long liveBytes;
  private long peakBytes;
  private long peakFootprint;

  private static final class BareBlock extends Block {
    BareBlock(Region region, long address) {
      super(region, address);
    }
  }

  private static final class BareRegion extends Region {
    BareRegion(long capacity) {
      super(0, capacity, 0, capacity);
    }
  }

  private LayoutRun(HeapConfig config, int ids) {
    blockSize = config.blockSize;
    layout = new Layout(config, (grave, bytes) -> {});
    growth = new RegionGrowth(config, BareRegion::new);
    blocks = new Block[ids];
  }

  static Outcome run(Steps trace, HeapConfig config) {
    return new LayoutRun(config, trace.idCount()).run(trace);
  }

  private Outcome run(Steps trace) {
    double fragmentation = 0;
    long start = System.nanoTime();
    for (int step = 0; step < trace.operations(); step++) {
      if (trace.id(step) != Steps.NULL && !resize(trace.id(step), trace.bytes(step))) {
        return new Outcome.NoRoom(
            "Operation "
                + (step + 1)
                + " asks for "
                + Text.bytes(trace.bytes(step))
                + ", which the heap's maximum size does not leave room for.");
      }
      long free = layout.gaps.bytes();
      fragmentation += free == 0 ? 0 : 1 - (double) layout.gaps.largest() / (double) free;
    }
    return new Outcome.Figures(
        peakFootprint,
        peakFootprint == 0 ? 0 : (double) peakBytes / (double) peakFootprint,
        fragmentation / Math.max(1, trace.operations()),
        trace.operations() * 1e9 / (double) Math.max(1, System.nanoTime() - start));
  }

  /** Does what {@code realloc} does. Returns false if there is no room. */
  private boolean resize(int id, long bytes) {
    Block old = blocks[id];
    Block block = bytes == 0 ? null : place(old, bytes);
    if (block == null && bytes > 0) {
      return false;
    }
    liveBytes += bytes - (old == null ? 0 : old.requested);
    peakBytes = Math.max(peakBytes, liveBytes);
    if (block != null) {
      block.requested = bytes;
      peakFootprint = Math.max(peakFootprint, block.offset() + block.size);
    }
    if (old != null && old != block) {
      layout.release(old);
    }
    blocks[id] = block;
    return true;
  }

  private @Nullable Block place(@Nullable Block old, long bytes) {
    if (bytes > HeapConfig.HUGE) {
      return null;
    }
    long size = Layout.alignUp(bytes, blockSize);
    if (old != null && layout.resize(old, size)) {
      return old;
    }
    Block block = layout.take(size, 1, BareBlock::new);
    return block == null && growth.grow(layout, size)
        ? layout.take(size, 1, BareBlock::new)
        : block;
  }
}
