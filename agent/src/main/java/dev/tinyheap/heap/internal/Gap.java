package dev.tinyheap.heap.internal;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/** A free section, and its node in the {@link GapTree}. */
final class Gap extends Span {
  @Nullable Gap left;
  @Nullable Gap right;
  int priority;

  /** The largest size in this node's subtree. */
  long largest;

  /** The freed blocks that lie in here, in address order, linked by {@code next}. */
  @Nullable Block firstGrave;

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

  /** Takes over the space and the graves of the gap that follows this one. */
  void absorb(Gap following) {
    size = following.end() - address;
    if (following.firstGrave != null) {
      if (lastGrave == null) {
        firstGrave = following.firstGrave;
      } else {
        lastGrave.next = following.firstGrave;
      }
      lastGrave = following.lastGrave;
    }
  }

  void dropFirstGrave() {
    firstGrave = (Block) requireNonNull(firstGrave).next;
    if (firstGrave == null) {
      lastGrave = null;
    }
  }

  void dropGraves() {
    firstGrave = null;
    lastGrave = null;
  }
}
