package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Operation.Kind;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.fault.Shortage;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.HeapMap;
import dev.tinyheap.heap.text.Text;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * The steps around the engine that every request takes: injection, making room, and refusal. A
 * request fails as its API does: with null for {@code Heap}'s methods, and with an {@link
 * OutOfMemoryError} for all others. It also gives null if the block or the heap has meanwhile gone.
 */
public final class Requests {

  /** Drawing the map is linear, so a large heap gets it only for its first failure. */
  static final int ALWAYS_MAPPED_SECTIONS = 2000;

  private final Engine engine;
  private final LongPredicate makeRoom;

  /**
   * Serves requests from an engine.
   *
   * @param makeRoom is given the size of a request that did not fit, and says whether to try again
   */
  public Requests(Engine engine, LongPredicate makeRoom) {
    this.engine = engine;
    this.makeRoom = makeRoom;
  }

  public @Nullable TrackedBlock allocate(
      long bytes, long alignment, AllocationInfo info, @Nullable Faults faults) {
    if (faults != null && injects(Kind.ALLOCATE, bytes, info, faults)) {
      return null;
    }
    TrackedBlock block;
    do {
      block = engine.allocate(bytes, alignment, info);
    } while (block == null && madeRoom(bytes));
    if (block == null && !engine.isRetired()) {
      refuse(Kind.ALLOCATE, bytes, info);
    }
    return block;
  }

  public @Nullable TrackedBlock reallocate(
      long address, long bytes, AllocationInfo info, @Nullable Faults faults) {
    if (faults != null && injects(Kind.REALLOCATE, bytes, info, faults)) {
      return null;
    }
    TrackedBlock block;
    do {
      block = engine.reallocate(address, bytes, info);
    } while (block == null && madeRoom(bytes));
    if (block == null && !engine.isRetired() && engine.sizeOf(address) >= 0) {
      refuse(Kind.REALLOCATE, bytes, info);
    }
    return block;
  }

  /** Resizes a block where that is no request for memory: it is not numbered, and never refused. */
  public @Nullable TrackedBlock resizeIfRoom(TrackedBlock block, long bytes) {
    return engine.reallocate(block.address, bytes, block.info);
  }

  /** Counts a request, and fails it if the schedule says so. */
  public boolean injects(Kind kind, long bytes, AllocationInfo info, Faults faults) {
    Faults.Request injected = faults.decide(bytes, info, kind == Kind.REALLOCATE);
    if (injected == null) {
      return false;
    }
    engine.failed(kind, bytes, true);
    if (info.api() != Api.HEAP) {
      throw error(bytes, faults.describe(injected), true, info);
    }
    return true;
  }

  /** Counts a failure that was injected into a request for which nothing can be thrown. */
  public void countInjected(long bytes) {
    engine.failed(Kind.ALLOCATE, bytes, true);
  }

  private void refuse(Kind kind, long bytes, AllocationInfo info) {
    engine.failed(kind, bytes, false);
    if (info.api() != Api.HEAP) {
      throw error(bytes, fullMessage(bytes), false, info);
    }
  }

  /** Believes the handler only if it changed something, or it could keep a request for ever. */
  private boolean madeRoom(long bytes) {
    Summary before = engine.summary();
    if (!makeRoom.test(bytes)) {
      return false;
    }
    Summary after = engine.summary();
    return after.takenBytes() < before.takenBytes() || after.totalBytes() > before.totalBytes();
  }

  private String fullMessage(long bytes) {
    synchronized (engine) {
      Summary summary = engine.summary();
      boolean mapped =
          summary.totalSections() <= ALWAYS_MAPPED_SECTIONS
              || summary.failures() - summary.injectedFailures() == 1;
      return "TinyHeap: heap full: asked for "
          + Text.bytes(bytes)
          + ", but "
          + Text.number(summary.freeBytes())
          + " of "
          + Text.bytes(summary.totalBytes())
          + " are free and the largest free section has "
          + Text.bytes(summary.largestFree())
          + (engine.config.hasSize() ? "." : ". The heap cannot grow by that much.")
          + (mapped ? HeapMap.draw(summary, engine.sections()) : "");
    }
  }

  private OutOfMemoryError error(long bytes, String reason, boolean injected, AllocationInfo info) {
    AllocationStack stack =
        info.stack() != AllocationStack.NONE ? info.stack() : AllocationStack.capture();
    Summary summary = engine.summary();
    // An injected failure is one at a limit that has just been reached.
    long limit = injected ? summary.liveBytes() : summary.totalBytes();
    return new Shortage(bytes, summary.liveBytes(), limit, reason, injected)
        .error(info.kind(), stack.frames().toArray(new StackTraceElement[0]));
  }
}
