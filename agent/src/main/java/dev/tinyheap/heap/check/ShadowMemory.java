package dev.tinyheap.heap.check;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.layout.Region;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Which bytes of a region may be accessed: for each granule of 16 bytes, how many at its front.
 *
 * <p>It lies on the Java heap, where no test can damage it. It is written under the engine's lock
 * and read without it: whoever holds an address got it after the write.
 */
public final class ShadowMemory {
  static final int GRANULE = 16;
  private static final int GRANULE_SHIFT = 4;

  /** This many granules at the front, where nearly all blocks lie, are one flat array. */
  private static final int FLAT = 1 << 18;

  private static final byte[] EMPTY = new byte[0];

  /** Covers no address. */
  static final ShadowMemory NONE = new ShadowMemory(null, 0, 0);

  private final @Nullable Region region;
  private final long base;
  private final long length;
  private final GranuleTable rest;

  /** Whether the engine must also see the accesses that are in bounds. */
  boolean meticulous;

  /** Only as long as it needs to be. */
  private byte[] flat = EMPTY;

  /** The same, for the quick check; kept empty if that must not clear anything. */
  private byte[] quick = EMPTY;

  public ShadowMemory(Region region, boolean meticulous) {
    this(region, region.base & -GRANULE, region.limit);
    this.meticulous = meticulous;
  }

  private ShadowMemory(@Nullable Region region, long base, long limit) {
    this.region = region;
    this.base = base;
    this.length = limit - base;
    this.rest = new GranuleTable(length >>> GRANULE_SHIFT);
  }

  /** The few instructions that clear most accesses. False only means "look closer". */
  boolean clears(long address, long bytes) {
    byte[] granules = quick;
    long index = (address - base) >>> GRANULE_SHIFT;
    return index < granules.length
        && bytes <= granules[(int) index] - ((int) address & (GRANULE - 1));
  }

  boolean covers(long address) {
    return address - base >= 0 && address - base < length;
  }

  /** Tells whether all of an access that starts in this region is allowed. */
  boolean allows(long address, long bytes) {
    long offset = address - base;
    if (bytes <= 0 || bytes > length - offset) {
      return bytes <= 0;
    }
    long first = offset >>> GRANULE_SHIFT;
    long last = (offset + bytes - 1) >>> GRANULE_SHIFT;
    for (long index = first; index < Math.min(last, FLAT); index++) {
      if (granule(index) != GRANULE) {
        return false;
      }
    }
    return rest.isOpen(Math.max(first, FLAT), last)
        && ((offset + bytes - 1) & (GRANULE - 1)) < granule(last);
  }

  private int granule(long index) {
    byte[] granules = flat;
    return index < granules.length ? granules[(int) index] : index < FLAT ? 0 : rest.get(index);
  }

  void open(long address, long bytes) {
    long first = (address - base) >>> GRANULE_SHIFT;
    long end = first + (bytes >>> GRANULE_SHIFT);
    set(first, end, GranuleTable.OPEN);
    if (bytes % GRANULE != 0) {
      set(end, end + 1, (byte) (bytes % GRANULE));
    }
  }

  void close(long address, long bytes) {
    long first = (address - base) >>> GRANULE_SHIFT;
    set(first, first + ((bytes + GRANULE - 1) >>> GRANULE_SHIFT), (byte) 0);
  }

  /**
   * Keeps only what is needed to check the blocks that outlive their test, which may be for good.
   */
  public void retire() {
    meticulous = false;
    int used = requireNonNull(region).liveBlocks == 0 ? 0 : flat.length;
    while (used > 0 && flat[used - 1] == 0) {
      used--;
    }
    resize(used);
  }

  private void set(long first, long end, byte value) {
    if (first < FLAT) {
      int flatEnd = (int) Math.min(end, FLAT);
      if (flat.length < flatEnd) {
        resize(Math.min(FLAT, 2 * flatEnd));
      }
      Arrays.fill(flat, (int) first, flatEnd, value);
    }
    if (end > FLAT) {
      rest.set(Math.max(first, FLAT), end, value);
    }
  }

  private void resize(int granules) {
    byte[] resized = Arrays.copyOf(flat, granules);
    VarHandle.storeStoreFence(); // A racing reader must not see the array before its contents.
    flat = resized;
    quick = meticulous ? EMPTY : resized;
  }
}
