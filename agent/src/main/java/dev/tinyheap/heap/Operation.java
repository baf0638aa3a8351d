package dev.tinyheap.heap;

/** One call that a heap has served or refused. */
public interface Operation {
  /** What was asked. */
  enum Kind {
    /** A new block. */
    ALLOCATE,
    /** A new size for a block. */
    REALLOCATE,
    /** The end of a block. */
    FREE
  }

  /** Returns what was asked. */
  Kind kind();

  /** Tells whether the call was carried out. */
  boolean succeeded();

  /** Returns the bytes asked for, or the exact size of the freed block; 0 for a bad address. */
  long size();
}
