package dev.tinyheap.heap;

import java.util.List;

/** A moment in a heap's life. Its methods compare that moment with the time of the call. */
public interface Checkpoint {
  /** Returns how many allocations and reallocations have succeeded since. */
  long allocations();

  /** Returns how many blocks have been freed since. */
  long frees();

  /** Returns by how much the live bytes have grown since; negative if they have shrunk. */
  long liveBytesChange();

  /** Returns the blocks that were allocated since and are still live, in address order. */
  List<Section> newBlocks();
}
