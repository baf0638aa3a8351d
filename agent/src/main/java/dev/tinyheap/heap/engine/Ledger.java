package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Operation.Kind;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.heap.trace.TraceRecorder;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A heap's counters and history. */
final class Ledger {
  final Timeline timeline = new Timeline();
  @Nullable TraceRecorder recorder;
  long takenBytes;
  long liveBytes;
  long peakBytes;
  long peakFootprint;
  long allocations;
  long frees;
  long failures;
  long injectedFailures;
  private @Nullable Kind lastKind;
  private boolean lastSucceeded;
  private long lastSize;

  private record Last(Kind kind, boolean succeeded, long size) implements Operation {
    @Override
    public String toString() {
      return kind
          + " of "
          + Text.bytes(size)
          + (succeeded ? ", which succeeded" : ", which failed");
    }
  }

  void add(TrackedBlock block) {
    takenBytes += block.size;
    liveBytes += block.requested;
    peakFootprint = Math.max(peakFootprint, block.offset() + block.size);
  }

  void subtract(TrackedBlock block) {
    takenBytes -= block.size;
    liveBytes -= block.requested;
  }

  /** Notes an allocation, or with a {@code from} other than 0 a reallocation. */
  void allocated(long from, TrackedBlock block) {
    allocations++;
    peakBytes = Math.max(peakBytes, liveBytes);
    succeeded(from == 0 ? Kind.ALLOCATE : Kind.REALLOCATE, block.requested);
    if (recorder != null) {
      recorder.allocated(from, block.address, block.requested);
    }
  }

  void freed(TrackedBlock block) {
    frees++;
    succeeded(Kind.FREE, block.requested);
    if (recorder != null) {
      recorder.freed(block.address);
    }
  }

  void failed(Kind kind, long bytes, boolean injected) {
    failures++;
    injectedFailures += injected ? 1 : 0;
    setLast(kind, false, bytes);
    timeline.add(liveBytes, injected);
  }

  /** Notes a call with a bad address, which is no failure to allocate. */
  void refused(Kind kind, long bytes) {
    setLast(kind, false, bytes);
    timeline.add(liveBytes, false);
  }

  private void succeeded(Kind kind, long bytes) {
    setLast(kind, true, bytes);
    timeline.add(liveBytes, false);
  }

  private void setLast(Kind kind, boolean succeeded, long size) {
    lastKind = kind;
    lastSucceeded = succeeded;
    lastSize = size;
  }

  Optional<Operation> last() {
    return lastKind == null
        ? Optional.empty()
        : Optional.of(new Last(lastKind, lastSucceeded, lastSize));
  }
}
