package dev.tinyheap.heap.layout;

import dev.tinyheap.heap.config.HeapConfig;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Splits and merges sections. Every section has a one-block header, and one block ends a region.
 */
public final class Layout {
  /** Is told of a grave before the first {@code bytes} of it are used again. */
  public interface ReuseListener {
    void beforeReuse(Block grave, long bytes);
  }

  public final GapTree gaps;
  private final int block;
  private final long minSplit;
  private final ReuseListener listener;

  /** The gaps that may have free neighbours; null when merging is immediate. */
  private final @Nullable Set<Gap> unmerged;

  private long rover = -1;

  public Layout(HeapConfig config, ReuseListener listener) {
    this.gaps = new GapTree(config.placement);
    this.block = config.blockSize;
    this.minSplit = Math.max(block, config.minSplit);
    this.listener = listener;
    this.unmerged = config.deferCoalescing ? new LinkedHashSet<>() : null;
  }

  public static long alignUp(long value, long alignment) {
    return (value + alignment - 1) & -alignment;
  }

  /** Returns how large a gap must be to hold {@code size} bytes at any alignment of its start. */
  public long worstCase(long size, long alignment) {
    return alignment <= block ? size : size + alignment + block;
  }

  public <B extends Block> @Nullable B take(long size, long alignment, Block.Factory<B> blocks) {
    Gap gap = gaps.find(worstCase(size, alignment), rover);
    if (gap == null) {
      return null;
    }
    Region region = gap.region;
    long address = gap.address;
    Gap lead = null;
    if ((address & (alignment - 1)) != 0) {
      address = alignUp(address + 2L * block, alignment);
      lead = new Gap(region, gap.address, address - block - gap.address);
      region.insertAfter(gap.previous, lead);
    }
    B taken = blocks.create(region, address);
    region.insertAfter(gap.previous, taken);
    consume(taken, gap, size);
    if (lead != null) {
      settle(lead);
    }
    rover = taken.offset() + taken.size;
    return taken;
  }

  /** Gives a block a new capacity where it lies, if its right neighbour allows that. */
  public boolean resize(Block taken, long size) {
    if (size > taken.size) {
      if (!(taken.next instanceof Gap gap) || gap.end() - taken.address < size) {
        return false;
      }
      consume(taken, gap, size);
    } else if (taken.size - size - block >= minSplit) {
      Gap rest = new Gap(taken.region, taken.address + size + block, taken.size - size - block);
      taken.size = size;
      taken.region.insertAfter(taken, rest);
      settle(rest);
    }
    return true;
  }

  public void release(Block freed) {
    Gap gap = Gap.over(freed);
    freed.region.insertAfter(freed, gap);
    freed.region.unlink(freed);
    settle(gap);
  }

  /** Moves a region's end marker outwards. */
  public void extend(Region region, long bytes) {
    Gap gap =
        region.size == 0
            ? new Gap(region, region.start + block, bytes - 2L * block)
            : new Gap(region, region.start + region.size, bytes - block);
    region.size += bytes;
    region.insertAfter(region.last, gap);
    merge(gap);
  }

  /** Does the merging that was put off. Returns false if there was none. */
  public boolean coalesce() {
    if (unmerged == null || unmerged.isEmpty()) {
      return false;
    }
    while (!unmerged.isEmpty()) {
      Gap gap = unmerged.iterator().next();
      withdraw(gap);
      merge(gap);
    }
    return true;
  }

  /** Extends a block into the gap that follows it, leaving the rest free if that is worth it. */
  private void consume(Block taken, Gap gap, long size) {
    long restAddress = taken.address + size + block;
    if (gap.end() - restAddress >= minSplit) {
      gap.reuse(restAddress, listener);
      taken.size = size;
      gaps.reshape(gap, restAddress, gap.end());
    } else {
      withdraw(gap);
      gap.reuse(gap.end(), listener);
      taken.size = gap.end() - taken.address;
      gap.region.unlink(gap);
    }
    taken.region.touched = Math.max(taken.region.touched, taken.end() + block);
  }

  private void settle(Gap gap) {
    if (unmerged == null) {
      merge(gap);
    } else {
      gaps.add(gap);
      unmerged.add(gap);
    }
  }

  /** Merges a gap that is not in the tree with all free neighbours, or adds it if it has none. */
  private void merge(Gap gap) {
    if (!((gap.previous instanceof Gap ? gap.previous : gap.next) instanceof Gap merged)) {
      gaps.add(gap);
      return;
    }
    absorb(merged, gap);
    while ((merged.previous instanceof Gap ? merged.previous : merged.next) instanceof Gap other) {
      withdraw(other);
      absorb(merged, other);
    }
  }

  private void absorb(Gap gap, Gap neighbour) {
    gap.adoptGraves(neighbour);
    gaps.reshape(
        gap, Math.min(gap.address, neighbour.address), Math.max(gap.end(), neighbour.end()));
    gap.region.unlink(neighbour);
  }

  private void withdraw(Gap gap) {
    gaps.remove(gap);
    if (unmerged != null) {
      unmerged.remove(gap);
    }
  }
}
