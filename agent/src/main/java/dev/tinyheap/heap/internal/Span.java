package dev.tinyheap.heap.internal;

import org.jspecify.annotations.Nullable;

/** A link in a region's list of sections. */
abstract class Span {
  final Region region;
  long address;
  long size;
  @Nullable Span previous;
  @Nullable Span next;

  Span(Region region, long address, long size) {
    this.region = region;
    this.address = address;
    this.size = size;
  }

  final long end() {
    return address + size;
  }

  final long offset() {
    return region.offset + address - region.start;
  }
}
