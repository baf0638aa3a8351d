package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.check.AccessFilter;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.check.CheckedRegion;
import dev.tinyheap.heap.check.ShadowMemory;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Layout;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.RegionGrowth;
import dev.tinyheap.heap.memory.Memory;
import org.jspecify.annotations.Nullable;

/** Gets one heap's regions from the system, makes them known, and gives them back. */
final class SystemRegions implements RegionGrowth.Supplier {
  /** A region that knows its heap, so that an address leads to it. */
  static final class OwnedRegion extends CheckedRegion {
    final Engine engine;

    private OwnedRegion(Engine engine, long base, long limit, long start, long capacity) {
      super(base, limit, start, capacity);
      this.engine = engine;
    }
  }

  private final Engine engine;
  private final HeapConfig config;
  private final Memory memory;

  SystemRegions(Engine engine, HeapConfig config, Memory memory) {
    this.engine = engine;
    this.config = config;
    this.memory = memory;
  }

  /** Returns the first region of a heap that has a size. */
  Region first() {
    int block = config.blockSize;
    if (config.address != 0) {
      long start = Layout.alignUp(config.address, block);
      long end = config.address + config.length;
      return new OwnedRegion(engine, start, end, start, (end - start) & -block);
    }
    Region region = reserve(config.size & -block);
    if (region == null) {
      throw Arguments.invalid("size", "no more than the system will reserve", config.size);
    }
    return region;
  }

  @Override
  public @Nullable Region reserve(long capacity) {
    long bytes = capacity + 2L * Region.MARGIN + config.blockSize;
    long base = config.routed ? AddressIndex.recycle(bytes) : 0;
    base = base != 0 ? base : memory.allocate(bytes);
    if (base == 0) {
      return null;
    }
    long start = Layout.alignUp(base + Region.MARGIN, config.blockSize);
    OwnedRegion region = new OwnedRegion(engine, base, base + bytes, start, capacity);
    if (config.routed) {
      AddressIndex.add(region);
    }
    if (config.checkAccess) {
      region.shadow = new ShadowMemory(region, config.checkUninitialized || config.checkAlignment);
      AccessFilter.add(region.shadow);
    }
    return region;
  }

  void retire(Region region) {
    ShadowMemory shadow = ((CheckedRegion) region).shadow;
    if (shadow != null) {
      AccessFilter.retire(shadow);
    }
  }

  void release(Region region) {
    if (region.released) {
      return;
    }
    region.released = true;
    if (config.routed) {
      AddressIndex.release(region);
    } else if (config.address == 0 || region.offset != 0) {
      memory.free(region.base);
    }
  }
}
