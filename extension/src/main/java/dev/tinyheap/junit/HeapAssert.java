package dev.tinyheap.junit;

import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.Checkpoint;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.text.Text;
import java.util.List;
import java.util.function.Supplier;
import org.assertj.core.api.AbstractAssert;

/**
 * Assertions on a {@link Heap}.
 *
 * <pre>{@code
 * long block = heap.allocate(100);
 * assertThat(heap).hasLiveBytes(100); // passes
 * assertThat(heap).hasNoLeaks();      // fails, and says where the block was allocated
 * }</pre>
 */
public final class HeapAssert extends AbstractAssert<HeapAssert, Heap> {
  HeapAssert(Heap heap) {
    super(heap, HeapAssert.class);
  }

  /**
   * Checks that nothing has been left unfreed so far. Inside a test method that means the blocks
   * which the method allocated, not those of its fixtures. {@link Leaks#ALLOW_GC} is respected.
   */
  public HeapAssert hasNoLeaks() {
    List<LeakGroup> leaks = LeakGroup.of(heap().leaks());
    return check(leaks.isEmpty(), () -> "Expected no leaks, but " + TextReport.leaks(leaks));
  }

  /** Checks that every block allocated since the checkpoint has been freed. */
  public HeapAssert hasNoLeaksSince(Checkpoint checkpoint) {
    List<LeakGroup> leaks = LeakGroup.ofSections(checkpoint.newBlocks());
    return check(
        leaks.isEmpty(),
        () -> "Expected no leaks since the checkpoint, but " + TextReport.leaks(leaks));
  }

  /** Checks the number of allocations and reallocations that succeeded since the checkpoint. */
  public HeapAssert hasAllocationCountSince(Checkpoint checkpoint, long count) {
    return equal("allocations since the checkpoint", count, checkpoint.allocations());
  }

  /** Checks the sum of the exact sizes of the live blocks. */
  public HeapAssert hasLiveBytes(long bytes) {
    return equal("live bytes", bytes, heap().summary().liveBytes());
  }

  /** Checks the number of live blocks. */
  public HeapAssert hasLiveBlocks(long count) {
    return equal("live blocks", count, heap().summary().takenSections());
  }

  /** Checks the number of allocations and reallocations that succeeded. */
  public HeapAssert hasAllocationCount(long count) {
    return equal("allocations", count, heap().summary().allocations());
  }

  /** Checks that the live bytes never exceeded this. */
  public HeapAssert hasPeakAtMost(long bytes) {
    long peak = heap().summary().peakBytes();
    return check(
        peak <= bytes,
        () ->
            "Expected a peak of at most "
                + Text.bytes(bytes)
                + ", but it was "
                + Text.bytes(peak)
                + ".");
  }

  /** Checks that a free section of at least this size exists. */
  public HeapAssert hasLargestFreeAtLeast(long bytes) {
    long largest = heap().summary().largestFree();
    return checkLayout(
        largest >= bytes,
        "a free section of at least " + Text.bytes(bytes),
        () -> "the largest has " + Text.bytes(largest));
  }

  /** Checks {@link Summary#fragmentation}, a share from 0 to 1. */
  public HeapAssert hasFragmentationAtMost(double share) {
    double found = heap().summary().fragmentation();
    return checkLayout(
        found <= share,
        "fragmentation of at most " + Text.percent(share),
        () -> "it is " + Text.percent(found));
  }

  /** Checks {@link Summary#peakUtilization}, a share from 0 to 1. */
  public HeapAssert hasPeakUtilizationAtLeast(double share) {
    double found = heap().summary().peakUtilization();
    return checkLayout(
        found >= share,
        "peak utilization of at least " + Text.percent(share),
        () -> "it is " + Text.percent(found));
  }

  /**
   * Checks the exact sections, in order. Each is T (taken), F (free) or Q (quarantined), then its
   * capacity, which is its size rounded up to whole blocks and leaves out its header: {@code "T112
   * F864"} passes for a 1024-byte heap with one 100-byte block.
   */
  public HeapAssert hasSections(String layout) {
    List<String> expected = List.of(layout.strip().split("\\s+"));
    if (!expected.stream().allMatch(word -> word.matches("[TFQ][0-9]+"))) {
      throw Arguments.invalid("layout", "like \"T112 F864\"", Text.quote(layout));
    }
    List<String> found =
        heap().sections().stream()
            .map(
                section ->
                    (section.taken() ? "T" : section.quarantined() ? "Q" : "F") + section.size())
            .toList();
    return checkLayout(
        found.equals(expected),
        "the sections " + String.join(" ", expected),
        () -> "they are " + Text.shorten(String.join(" ", found), 400));
  }

  /** Checks that the latest operation was of this kind and size, and was carried out. */
  public HeapAssert lastOperationSucceeded(Operation.Kind kind, long bytes) {
    return lastOperation(kind, bytes, true);
  }

  /** Checks that the latest operation was of this kind and size, and failed. */
  public HeapAssert lastOperationFailed(Operation.Kind kind, long bytes) {
    return lastOperation(kind, bytes, false);
  }

  /** Checks that some allocation was made to fail, so that the test did reach its error path. */
  public HeapAssert hasInjectedFailure() {
    Summary summary = heap().summary();
    return check(
        summary.injectedFailures() > 0,
        () ->
            "Expected an injected failure, but there was none in "
                + Text.count(summary.allocations(), "allocation")
                + ".");
  }

  /** Checks the guards, and that no memory error has been found. */
  public HeapAssert hasNoMemoryErrors() {
    List<DiagnosedError> errors = heap().errors();
    return check(
        errors.isEmpty(),
        () -> "Expected no memory errors, but found " + TextReport.errors(errors));
  }

  /** Checks that errors of this kind were found. Being expected, they no longer fail the test. */
  public HeapAssert hasMemoryError(MemoryError.Kind kind) {
    boolean found = !heap().takeErrors(error -> error.kind() == kind).isEmpty();
    List<DiagnosedError> others = heap().errors();
    return check(
        found,
        () ->
            "Expected a memory error of kind "
                + kind
                + ", but found "
                + (others.isEmpty() ? "none." : TextReport.errors(others)));
  }

  private HeapAssert lastOperation(Operation.Kind kind, long bytes, boolean succeeded) {
    Operation last = heap().lastOperation().orElse(null);
    return check(
        last != null
            && last.kind() == kind
            && last.size() == bytes
            && last.succeeded() == succeeded,
        () ->
            "Expected the last operation to be a "
                + (succeeded ? "successful " : "failed ")
                + kind
                + " of "
                + Text.bytes(bytes)
                + ", but "
                + (last == null ? "there was none." : "it was " + last + "."));
  }

  private HeapAssert equal(String what, long expected, long found) {
    if (found != expected) {
      throw failureWithActualExpected(
          found,
          expected,
          "Expected %s %s, but found %s.%n%s",
          expected,
          what,
          found,
          heap().summary());
    }
    return this;
  }

  private HeapAssert checkLayout(boolean holds, String expected, Supplier<String> found) {
    return check(
        holds, () -> "Expected " + expected + ", but " + found.get() + ".\n" + heap().dump());
  }

  private HeapAssert check(boolean holds, Supplier<String> message) {
    if (!holds) {
      throw failure("%s", message.get());
    }
    return this;
  }

  private InspectableHeap heap() {
    isNotNull();
    return (InspectableHeap) actual;
  }
}
