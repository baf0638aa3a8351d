package dev.tinyheap.heap.check;

import dev.tinyheap.heap.layout.Region;
import org.jspecify.annotations.Nullable;

/** A region whose accesses may be checked. */
public class CheckedRegion extends Region {
  /** Null if accesses are not checked. */
  public @Nullable ShadowMemory shadow;

  protected CheckedRegion(long base, long limit, long start, long capacity) {
    super(base, limit, start, capacity);
  }

  static @Nullable ShadowMemory shadowOf(Region region) {
    return ((CheckedRegion) region).shadow;
  }
}
