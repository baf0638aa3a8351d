package dev.tinyheap.heap.layout;

import dev.tinyheap.heap.check.AccessFilter;
import dev.tinyheap.heap.check.ShadowMemory;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.AddressIndex;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.memory.Memory;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A heap's regions: getting them from the system, extending them and giving them back. */
public final class RegionGrowth {
  /** Address space only: pages cost nothing until they are touched. */
  public static final long RESERVATION = 32 << 20;

  private static final long STEP = 4096;

  public final List<Region> regions = new ArrayList<>();
  private final Engine engine;
  private final HeapConfig config;
  private final Memory memory;
  private final int block;
  private final long maxSize;
  private long totalBytes;

  public RegionGrowth(Engine engine, HeapConfig config, Memory memory) {
    this.engine = engine;
    this.config = config;
    this.memory = memory;
    this.block = config.blockSize;
    this.maxSize = config.maxSize == HeapConfig.UNSET ? HeapConfig.HUGE : config.maxSize;
  }

  public long totalBytes() {
    return totalBytes;
  }

  /** Sets up the buffer of a heap that has a size. */
  public void open(Layout layout) {
    if (config.address != 0) {
      long start = Layout.alignUp(config.address, block);
      long end = config.address + config.length;
      Region region = new Region(engine, start, end, start, (end - start) & -block, 0);
      regions.add(region);
      extend(layout, region, region.capacity);
    } else if (config.size != HeapConfig.UNSET) {
      Region region = reserve(config.size & -block);
      if (region == null) {
        throw HeapConfig.invalid("size", "no more than the system will reserve", config.size);
      }
      extend(layout, region, region.capacity);
    }
  }

  /** Makes a free section of at least {@code size} bytes at the end, if the limits allow it. */
  public boolean grow(Layout layout, long size) {
    long allowed = (maxSize - totalBytes) & -block;
    if (!regions.isEmpty()) {
      Region last = regions.get(regions.size() - 1);
      long needed = last.last instanceof Gap tail ? size - tail.size : size + block;
      long room = Math.min(allowed, last.capacity - last.size);
      if (needed <= room) {
        if (needed > 0) {
          extend(layout, last, Math.min(room, Layout.alignUp(needed, STEP)));
        }
        return true;
      }
    }
    long needed = size + 2L * block;
    if (needed > allowed) {
      return false;
    }
    // Reserving ever more lets a block that keeps growing find room among the old ones.
    Region region =
        reserve(Math.min(allowed, Math.max(needed, Math.max(RESERVATION, 2 * totalBytes))));
    region = region != null ? region : reserve(needed);
    if (region != null) {
      extend(layout, region, Math.min(region.capacity, Layout.alignUp(needed, STEP)));
    }
    return region != null;
  }

  public void release(Region region) {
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

  private void extend(Layout layout, Region region, long bytes) {
    totalBytes += bytes;
    layout.extend(region, bytes);
  }

  private @Nullable Region reserve(long capacity) {
    long bytes = capacity + 2L * Region.MARGIN + block;
    long base = config.routed ? AddressIndex.recycle(bytes) : 0;
    base = base != 0 ? base : memory.allocate(bytes);
    if (base == 0) {
      return null;
    }
    long start = Layout.alignUp(base + Region.MARGIN, block);
    Region region = new Region(engine, base, base + bytes, start, capacity, totalBytes);
    regions.add(region);
    if (config.routed) {
      AddressIndex.add(region);
    }
    if (config.checkAccess) {
      region.shadow = new ShadowMemory(region, config.checkUninitialized || config.checkAlignment);
      AccessFilter.add(region.shadow);
    }
    return region;
  }
}
