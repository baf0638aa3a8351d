package dev.tinyheap.heap.layout;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/**
 * One allocation. After its free and its quarantine it lives on as a grave in a {@link Gap}, until
 * its bytes are used again, so that a stale address can still be explained.
 */
public final class Block extends Span {
  public AllocationInfo origin;
  public long requested;

  /** How many allocations came before this one. */
  public long serial;

  /** Null while the block is live. */
  public @Nullable AllocationStack freedAt;

  /** How much of a grave's front has been reused. */
  public int reused;

  /** True while the JDK may still zero the slack after the requested bytes. */
  public boolean slackInUse;

  Block(Region region, long address, AllocationInfo origin) {
    super(region, address, 0);
    this.origin = origin;
  }

  public long address() {
    return address;
  }

  public Engine engine() {
    return region.engine;
  }

  public long requested() {
    return requested;
  }

  public AllocationInfo origin() {
    return origin;
  }

  public boolean isLive() {
    return freedAt == null;
  }

  /** Tells whether code uses these bytes. A pool's buffer only has a stand-in here. */
  public boolean isReal() {
    return !origin.isPooled();
  }

  public long requestedEnd() {
    return address + requested;
  }
}
