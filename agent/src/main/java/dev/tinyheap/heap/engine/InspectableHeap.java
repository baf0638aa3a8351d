package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.check.ErrorLog;
import java.util.List;

/** What verdicts, assertions and reports may know of a heap beyond its public API. */
public interface InspectableHeap extends Heap {
  /** Returns the leaks as an assertion made now should see them. */
  List<Leak> leaks();

  /** Checks the guards and freed memory, and returns all errors that nobody has dealt with. */
  ErrorLog verifiedErrors();

  /** Returns all sections in the order of their offsets. */
  List<Snapshot> snapshots();

  List<Timeline.Point> timeline();
}
