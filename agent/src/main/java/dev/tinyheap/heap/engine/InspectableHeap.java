package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.Refusal;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.check.DiagnosedError;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What verdicts, assertions and reports may know of a heap beyond its public API. */
public interface InspectableHeap extends Heap {
  /** Returns the leaks as an assertion made now should see them. */
  List<Leak> leaks();

  /**
   * Checks the guards and freed memory, and returns the caller's errors that are not dealt with.
   */
  List<DiagnosedError> errors();

  /** Like {@link #errors} for those that match, which then count as dealt with. */
  List<DiagnosedError> takeErrors(Predicate<DiagnosedError> wanted);

  /** Returns all sections in the order of their offsets. */
  List<Snapshot> snapshots();

  List<Timeline.Point> timeline();

  /** Returns the heap as it was when a request did not fit, if one did not. */
  @Nullable Refusal refusal();
}
