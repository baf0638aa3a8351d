package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/** A block with what is known of its allocation and its free. */
public final class TrackedBlock extends Block {
  private static final int SLACK_IN_USE = -1;

  public AllocationInfo info;

  /** How many allocations came before this one. */
  public long serial;

  /** Null while the block is live. */
  public @Nullable AllocationStack freedAt;

  /** Only that of a pool's buffer has one. */
  public volatile @Nullable History history;

  /** A number of bytes, or {@link #SLACK_IN_USE}. A second field would cost each block 8 bytes. */
  private int reused;

  public TrackedBlock(Region region, long address, AllocationInfo info) {
    super(region, address);
    this.info = info;
  }

  public boolean isLive() {
    return freedAt == null;
  }

  /** Tells whether the JDK may still zero the slack after a live block's requested bytes. */
  public boolean isSlackInUse() {
    return reused == SLACK_IN_USE;
  }

  public void setSlackInUse(boolean inUse) {
    reused = inUse ? SLACK_IN_USE : reused();
  }

  /** Returns how much of a grave's front has been reused. */
  public int reused() {
    return Math.max(0, reused);
  }

  public void reuse(int bytes) {
    reused = Math.max(reused, bytes);
  }

  /** Tells whether code uses these bytes. A pool's buffer only has a stand-in here. */
  public boolean isReal() {
    return info.kind().backing() != AllocationKind.Backing.STAND_IN;
  }

  /** Tells whether the caller holds the bare address, and so may free it. */
  public boolean isRaw() {
    return info.kind().backing() == AllocationKind.Backing.RAW;
  }
}
