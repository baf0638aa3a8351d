package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Operation.Kind;
import dev.tinyheap.heap.layout.Block;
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

  void add(Block block) {
    takenBytes += block.size;
    liveBytes += block.requested;
    peakFootprint = Math.max(peakFootprint, block.offset() + block.size);
  }

  void subtract(Block block) {
    takenBytes -= block.size;
    liveBytes -= block.requested;
  }

  /** Notes an allocation, or with a {@code from} other than 0 a reallocation. */
  void allocated(long from, Block block) {
    allocations++;
    peakBytes = Math.max(peakBytes, liveBytes);
    note(from == 0 ? Kind.ALLOCATE : Kind.REALLOCATE, true, block.requested, false);
    if (recorder != null) {
      recorder.allocated(from, block.address, block.requested);
    }
  }

  void freed(Block block) {
    frees++;
    note(Kind.FREE, true, block.requested, false);
    if (recorder != null) {
      recorder.freed(block.address);
    }
  }

  void failed(Kind kind, long bytes, boolean injected) {
    failures++;
    injectedFailures += injected ? 1 : 0;
    note(kind, false, bytes, injected);
  }

  void note(Kind kind, boolean succeeded, long size, boolean injected) {
    lastKind = kind;
    lastSucceeded = succeeded;
    lastSize = size;
    timeline.add(liveBytes, injected);
  }

  Optional<Operation> last() {
    return lastKind == null
        ? Optional.empty()
        : Optional.of(new Last(lastKind, lastSucceeded, lastSize));
  }
}
