package dev.tinyheap.heap;

/**
 * A misuse of off-heap memory. The message gives the position, and where the block was accessed,
 * freed and allocated.
 */
public abstract class MemoryError extends AssertionError {
  private static final long serialVersionUID = 1;

  /** What went wrong. */
  public enum Kind {
    /** An access past the end of a block. */
    OVERFLOW,
    /** An access before the start of a block. */
    UNDERFLOW,
    /** An access to a freed block. */
    USE_AFTER_FREE,
    /** An access to heap space that is near no live block. */
    WILD_ACCESS,
    /** A free or reallocation of a freed block. */
    DOUBLE_FREE,
    /** A free or reallocation of an address at which no block starts. */
    INVALID_FREE,
    /** A free or reallocation of memory that a buffer, an arena or a pool owns. */
    MISMATCHED_FREE,
    /** A read of bytes that were never written. */
    UNINITIALIZED_READ,
    /** An access at an address that is no multiple of its width. */
    MISALIGNED_ACCESS,
    /** An access, free or reallocation at a negative address or within the first 64 KiB. */
    NULL_ADDRESS
  }

  /** For TinyHeap's own use. */
  protected MemoryError() {}

  /** Returns what went wrong. */
  public abstract Kind kind();

  /** Returns the address that was misused. */
  public abstract long address();
}
