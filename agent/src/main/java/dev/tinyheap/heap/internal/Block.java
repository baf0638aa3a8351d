package dev.tinyheap.heap.internal;

import org.jspecify.annotations.Nullable;

/**
 * One allocation. After its free and its quarantine it lives on as a grave in a {@link Gap}, until
 * its bytes are used again, so that a stale address can still be explained.
 */
public final class Block extends Span {
  Origin origin;
  long requested;

  /** How many allocations came before this one. */
  long serial;

  /** Null while the block is live. */
  @Nullable Site freedAt;

  /** How much of a grave's front has been reused. */
  int reused;

  /** True while the JDK may still zero the slack after the requested bytes. */
  boolean slackInUse;

  Block(Region region, long address, Origin origin) {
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

  public Origin origin() {
    return origin;
  }

  boolean isLive() {
    return freedAt == null;
  }

  /** Tells whether code uses these bytes. A pool's buffer only has a stand-in here. */
  boolean isReal() {
    return !origin.isPooled();
  }

  long requestedEnd() {
    return address + requested;
  }
}
