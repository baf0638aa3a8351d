package dev.tinyheap.heap.layout;

import org.jspecify.annotations.Nullable;

/** A free section, and its node in the {@link GapTree}. */
public final class Gap extends Span {
  @Nullable Gap parent;
  @Nullable Gap left;
  @Nullable Gap right;
  int priority;

  /** The largest size in this node's subtree. */
  long largest;

  /** The freed blocks that lie in here, in address order, linked by {@code next}. */
  public @Nullable Block firstGrave;

  private @Nullable Block lastGrave;

  Gap(Region region, long address, long size) {
    super(region, address, size);
  }

  /** Returns the free space that a block leaves behind, with the block as its grave. */
  static Gap over(Block freed) {
    Gap gap = new Gap(freed.region, freed.address, freed.size);
    gap.firstGrave = freed;
    gap.lastGrave = freed;
    return gap;
  }

  /** Takes over the graves of a neighbour. */
  void adoptGraves(Gap neighbour) {
    Gap low = neighbour.address < address ? neighbour : this;
    Gap high = low == this ? neighbour : this;
    if (low.lastGrave != null) {
      low.lastGrave.next = high.firstGrave;
    }
    firstGrave = low.firstGrave != null ? low.firstGrave : high.firstGrave;
    lastGrave = high.lastGrave != null ? high.lastGrave : low.lastGrave;
  }

  /** Forgets the graves that lie wholly below {@code end}, up to which the gap is being used. */
  void reuse(long end, Layout.ReuseListener listener) {
    for (Block grave = firstGrave; grave != null && grave.address < end; grave = firstGrave) {
      listener.beforeReuse(grave, Math.min(grave.requested, end - grave.address));
      if (grave.requestedEnd() > end) {
        return;
      }
      firstGrave = (Block) grave.next;
      if (firstGrave == null) {
        lastGrave = null;
      }
    }
  }

  void dropGraves() {
    firstGrave = null;
    lastGrave = null;
  }
}
