package dev.tinyheap.heap.config;

import dev.tinyheap.heap.Placement;
import org.jspecify.annotations.Nullable;

/** A heap's settings, as the builder or an annotation fills them in. */
public final class HeapConfig implements Cloneable {
  /** Stands for "not given". It is not -1, so that a user's -1 is reported as a mistake. */
  public static final long UNSET = Long.MIN_VALUE;

  /** More than any machine has, and small enough that sums of sizes cannot overflow. */
  public static final long HUGE = 1L << 56;

  private static final long DEFAULT_QUARANTINE = 1 << 20;
  private static final int MAX_BLOCK_SIZE = 1 << 20;

  public long size = UNSET;
  public long maxSize = UNSET;
  public long address;
  public long length;

  /** Keeps a supplied buffer from being collected. */
  public @Nullable Object supplier;

  public Placement placement = Placement.FIRST_FIT;
  public int blockSize = 16;
  public long minSplit = UNSET;
  public long quarantine = UNSET;
  public boolean deferCoalescing;
  public boolean zeroOnAllocation;
  public boolean guards = true;
  public boolean stacks;

  /** Whether the agent hands out this heap's addresses. */
  public boolean routed;

  public boolean checkAccess;
  public boolean checkUninitialized;
  public boolean checkAlignment;

  public HeapConfig copy() {
    try {
      return (HeapConfig) clone();
    } catch (CloneNotSupportedException e) {
      throw new AssertionError(e);
    }
  }

  public void validate() {
    int smallest = routed ? 16 : 8;
    if (blockSize < smallest || blockSize > MAX_BLOCK_SIZE || Integer.bitCount(blockSize) != 1) {
      throw Arguments.invalid(
          "blockSize", "a power of two from " + smallest + " to " + MAX_BLOCK_SIZE, blockSize);
    }
    long oneBlock = 3L * blockSize;
    if (size != UNSET && (size < oneBlock || size > HUGE)) {
      throw Arguments.invalid(
          "size",
          "at least " + oneBlock + " (a header, one block and the end marker) and at most 2^56",
          size);
    }
    if (address != 0) {
      if (size != UNSET) {
        throw new IllegalArgumentException("size cannot be given for a heap over supplied memory.");
      }
      Arguments.atLeast(
          "the length of the supplied memory", oneBlock + (-address & (blockSize - 1)), length);
    }
    Arguments.atLeastIfSet("maxSize", Math.max(oneBlock, Math.max(size, length)), maxSize);
    Arguments.atLeastIfSet("minSplit", 1, minSplit);
    Arguments.atLeastIfSet("quarantine", 0, quarantine);
    if (!checkAccess && (checkUninitialized || checkAlignment)) {
      throw new IllegalArgumentException(
          "checkUninitialized and checkAlignment need checkAccess = true.");
    }
  }

  public boolean hasSize() {
    return size != UNSET || address != 0;
  }

  public long quarantineBytes() {
    return quarantine != UNSET ? quarantine : hasSize() ? 0 : DEFAULT_QUARANTINE;
  }
}
