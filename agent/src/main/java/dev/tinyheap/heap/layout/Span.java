package dev.tinyheap.heap.layout;

import org.jspecify.annotations.Nullable;

/** A link in a region's list of sections. */
public abstract class Span {
  public final Region region;
  public long address;
  public long size;
  public @Nullable Span previous;
  public @Nullable Span next;

  Span(Region region, long address, long size) {
    this.region = region;
    this.address = address;
    this.size = size;
  }

  public final long end() {
    return address + size;
  }

  public final long offset() {
    return region.offset + address - region.start;
  }
}
