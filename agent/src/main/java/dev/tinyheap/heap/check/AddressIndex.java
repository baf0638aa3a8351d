package dev.tinyheap.heap.check;

import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.RegionGrowth;
import dev.tinyheap.heap.memory.SystemMemory;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** All regions whose addresses the agent has handed out, so that any address leads to its own. */
public final class AddressIndex {
  private static final int SPARES = 8;
  private static final long MAX_SPARE_TOUCHED = 4 << 20;

  private static volatile Region[] byAddress = new Region[0];

  /**
   * Small empty regions of the latest tests. Keeping them mapped means that a straggling thread's
   * stale address does not crash the JVM, and the oldest serves the next test with no system call.
   */
  private static final Deque<Region> spares = new ArrayDeque<>();

  private static @Nullable Listener listener;

  /** Is told of each region before its addresses are handed out, and before its memory is freed. */
  public interface Listener {
    void added(Region region);

    void removed(Region region);
  }

  private AddressIndex() {}

  /** Sets the one listener, and tells it of the regions that there are. */
  public static synchronized void listen(Listener told) {
    listener = told;
    for (Region region : byAddress) {
      told.added(region);
    }
  }

  public static @Nullable Region containing(long address) {
    Region[] regions = byAddress;
    int index = countFrom(regions, address) - 1;
    return index >= 0 && address < regions[index].limit ? regions[index] : null;
  }

  public static synchronized void add(Region region) {
    Region[] old = byAddress;
    int index = countFrom(old, region.base);
    Region[] grown = Arrays.copyOf(old, old.length + 1);
    System.arraycopy(old, index, grown, index + 1, old.length - index);
    grown[index] = region;
    byAddress = grown;
    if (listener != null) {
      listener.added(region);
    }
  }

  /** Takes over an empty region whose memory its heap will not touch again. */
  public static synchronized void release(Region region) {
    Region surplus = region;
    if (region.capacity <= RegionGrowth.RESERVATION
        && region.touched - region.start <= MAX_SPARE_TOUCHED) {
      spares.add(region);
      surplus = spares.size() > SPARES ? spares.remove() : null;
    }
    if (surplus != null) {
      remove(surplus);
      SystemMemory.memory().free(surplus.base);
    }
  }

  /** Returns the memory of the oldest spare if it is this large and due to go, or else 0. */
  public static synchronized long recycle(long bytes) {
    Region oldest = spares.peek();
    if (oldest == null || spares.size() < SPARES || oldest.limit - oldest.base != bytes) {
      return 0;
    }
    remove(spares.remove());
    return oldest.base;
  }

  private static void remove(Region region) {
    Region[] old = byAddress;
    int index = countFrom(old, region.base) - 1;
    Region[] shrunk = Arrays.copyOf(old, old.length - 1);
    System.arraycopy(old, index + 1, shrunk, index, shrunk.length - index);
    byAddress = shrunk;
    if (listener != null) {
      listener.removed(region);
    }
  }

  /** Counts the regions that begin at or below an address. */
  private static int countFrom(Region[] regions, long address) {
    int low = 0;
    int high = regions.length;
    while (low < high) {
      int middle = (low + high) >>> 1;
      if (regions[middle].base <= address) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }
}
