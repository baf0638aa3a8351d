package dev.tinyheap.heap.allocation;

import dev.tinyheap.heap.Api;

/** The rules for one kind of allocation. Each source of memory declares its own kinds. */
public record AllocationKind(Api api, Backing backing, LeakRule leakRule) {
  public static final AllocationKind HEAP =
      new AllocationKind(Api.HEAP, Backing.RAW, LeakRule.ALWAYS);

  /** What the block's bytes are used for. */
  public enum Backing {
    /** The caller holds the bare address, and frees it. */
    RAW,
    /** An object owns the bytes, initializes them, and alone may free them. */
    OWNED,
    /** Like {@link #OWNED}, but the owner's first zeroing runs on to the next whole word. */
    OWNED_PADDED,
    /** Nothing: the block only takes the room of memory that lies elsewhere. */
    STAND_IN,
    /** There is no block: the memory lies outside the heap, and takes no room in it. */
    EXTERNAL
  }

  /** When a block that was not freed is a leak. A stricter test counts more of these. */
  public enum LeakRule {
    ALWAYS,
    /** Its library leaves it to the collector, and a test may allow that. */
    UNLESS_GC_IS_ALLOWED,
    /** It is harmless, or there is no public way to free it. */
    ONLY_IF_ALL_MUST_BE_FREED,
    NEVER
  }
}
