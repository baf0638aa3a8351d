package dev.tinyheap.heap.layout;

import dev.tinyheap.heap.config.HeapConfig;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A heap's regions, and how far it uses each. */
public final class RegionGrowth {
  /** Where regions come from. */
  public interface Supplier {
    /** Returns a region of this capacity, or null if there is no memory for it. */
    @Nullable Region reserve(long capacity);
  }

  /** Address space only: pages cost nothing until they are touched. */
  public static final long RESERVATION = 32 << 20;

  private static final long STEP = 4096;

  public final List<Region> regions = new ArrayList<>();
  private final Supplier supplier;
  private final int block;
  private final long maxSize;
  private long totalBytes;

  public RegionGrowth(HeapConfig config, Supplier supplier) {
    this.supplier = supplier;
    this.block = config.blockSize;
    this.maxSize = config.maxSize == HeapConfig.UNSET ? HeapConfig.HUGE : config.maxSize;
  }

  public long totalBytes() {
    return totalBytes;
  }

  /** Adds a region that the heap uses whole from the start. */
  public void addWhole(Layout layout, Region region) {
    add(region);
    extend(layout, region, region.capacity);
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
        supplier.reserve(
            Math.min(allowed, Math.max(needed, Math.max(RESERVATION, 2 * totalBytes))));
    region = region != null ? region : supplier.reserve(needed);
    if (region != null) {
      add(region);
      extend(layout, region, Math.min(region.capacity, Layout.alignUp(needed, STEP)));
    }
    return region != null;
  }

  private void add(Region region) {
    region.offset = totalBytes;
    regions.add(region);
  }

  private void extend(Layout layout, Region region, long bytes) {
    totalBytes += bytes;
    layout.extend(region, bytes);
  }
}
