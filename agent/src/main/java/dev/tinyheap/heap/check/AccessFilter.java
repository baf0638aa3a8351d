package dev.tinyheap.heap.check;

import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.layout.Region;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The lock-free first steps of every access check. */
public final class AccessFilter {
  private static final int LARGE = 1024;
  // Plain, so that the JIT can hoist them out of a loop. Whoever holds an address in a new region
  // has synchronized with its allocation.
  private static ShadowMemory first = ShadowMemory.NONE;
  private static boolean anyMeticulous;

  /** The shadows of the running tests, oldest first. */
  private static final List<ShadowMemory> running = new ArrayList<>();

  /**
   * The newest large block. A tight loop is most often over that one, and testing its bounds costs
   * a third of a look at the shadow.
   */
  private static Window newest = Window.NONE;

  private record Window(long address, long end) {
    static final Window NONE = new Window(0, 0);
  }

  private AccessFilter() {}

  public static boolean inNewestBlock(long address, long bytes) {
    Window window = newest;
    return address >= window.address && address <= window.end - bytes;
  }

  /** Tells cheaply that an access is in bounds. False only means "ask {@link #suspect}". */
  public static boolean clears(long address, long bytes) {
    return first.clears(address, bytes);
  }

  static void opened(TrackedBlock block) {
    if (block.requested >= LARGE) {
      newest = new Window(block.address, block.requestedEnd());
    }
  }

  /** A race with another heap can only drop that heap's window, which is safe. */
  static void closed(TrackedBlock block) {
    if (newest.address == block.address) {
      newest = Window.NONE;
    }
  }

  /** Returns the region whose engine must look at this access, or null if all is well. */
  public static @Nullable Region suspect(long address, long bytes) {
    Region region = AddressIndex.containing(address);
    ShadowMemory shadow = region == null ? null : CheckedRegion.shadowOf(region);
    return shadow != null && (shadow.meticulous || !shadow.allows(address, bytes)) ? region : null;
  }

  /** Tells whether any running test needs to hear of accesses that are in bounds. */
  public static boolean isMeticulous() {
    return anyMeticulous;
  }

  public static synchronized void add(ShadowMemory shadow) {
    running.add(shadow);
    refresh();
  }

  /** Leaves a region whose test is over to {@link #suspect}. */
  public static synchronized void retire(ShadowMemory shadow) {
    shadow.retire();
    running.remove(shadow);
    if (shadow.covers(newest.address)) {
      newest = Window.NONE;
    }
    refresh();
  }

  private static void refresh() {
    boolean meticulous = false;
    for (ShadowMemory shadow : running) {
      meticulous |= shadow.meticulous;
    }
    anyMeticulous = meticulous;
    VarHandle.storeStoreFence();
    first = running.isEmpty() ? ShadowMemory.NONE : running.get(0);
  }
}
