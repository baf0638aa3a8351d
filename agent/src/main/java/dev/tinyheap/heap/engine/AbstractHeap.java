package dev.tinyheap.heap.engine;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Checkpoint;
import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.fault.Schedule;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.HeapMap;
import dev.tinyheap.heap.trace.TraceRecorder;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What a standalone heap and a test's heap have in common. */
public abstract class AbstractHeap implements Heap {
  public final Engine engine;
  public final Requests requests;
  private @Nullable AllocationInfo latestOrigin;

  protected AbstractHeap(Engine engine) {
    this.engine = engine;
    this.requests = new Requests(engine, this::makeRoom);
  }

  /** Returns the schedule that {@link #inject} changes. */
  protected abstract Faults faults();

  /** Returns the schedule that applies to a request made now, if any does. */
  protected abstract @Nullable Faults armedFaults();

  protected abstract @Nullable Object owner();

  protected abstract boolean makeRoom(long bytes);

  /** Deals with the caller's own error, if there is one, and with those in the engine's log. */
  protected abstract void report(@Nullable DiagnosedError error);

  /** Is called after an allocation, where throwing would lose the new block. */
  protected void reportQuietly() {}

  /** Returns the leaks as an assertion made now should see them. */
  public List<Engine.Leak> leaks() {
    engine.requireOpen();
    return engine.leaks(origin -> true);
  }

  /** Describes the calling thread's allocation, sharing the description with the one before. */
  public final AllocationInfo origin(Api api, AllocationStack site, @Nullable Object owner) {
    String thread = Thread.currentThread().getName();
    AllocationInfo origin = latestOrigin;
    if (origin == null
        || origin.site() != site
        || origin.api() != api
        || origin.owner() != owner
        || !origin.thread().equals(thread)) {
      origin = new AllocationInfo(api, thread, site, owner);
      latestOrigin = origin;
    }
    return origin;
  }

  @Override
  public final long allocate(long bytes) {
    return serve(0, HeapConfig.atLeast("bytes", 0, bytes), false);
  }

  @Override
  public final long allocateZeroed(long count, long bytes) {
    HeapConfig.atLeast("count", 0, count);
    HeapConfig.atLeast("bytes", 0, bytes);
    return serve(
        0, bytes != 0 && count > Long.MAX_VALUE / bytes ? Long.MAX_VALUE : count * bytes, true);
  }

  @Override
  public final long reallocate(long address, long bytes) {
    if (HeapConfig.atLeast("bytes", 0, bytes) == 0) {
      free(address);
      return 0;
    }
    if (address != 0) {
      DiagnosedError error = engine.checkReallocation(address, bytes);
      report(error);
      if (error != null && error.isBadFree()) {
        return 0;
      }
    }
    return serve(address, bytes, false);
  }

  private long serve(long from, long bytes, boolean zeroed) {
    if (bytes == 0) {
      engine.requireOpen();
      return 0;
    }
    Faults faults = armedFaults();
    AllocationStack site =
        engine.config.stacks || (faults != null && faults.needsStack())
            ? AllocationStack.capture()
            : AllocationStack.NONE;
    Block block = requests.serve(from, bytes, 1, zeroed, origin(Api.HEAP, site, owner()), faults);
    if (block == null && engine.isRetired()) {
      throw new IllegalStateException("The test that this heap belongs to is over.");
    }
    reportQuietly();
    return block == null ? 0 : block.address;
  }

  @Override
  public final void free(long address) {
    if (address == 0) {
      engine.requireOpen();
    } else {
      report(
          engine.free(
              address, engine.config.stacks ? AllocationStack.capture() : AllocationStack.NONE));
    }
  }

  @Override
  public final void outOfMemory(boolean forced) {
    engine.requireOpen();
    faults().force(forced);
  }

  @Override
  public final void inject(Failures failures) {
    engine.requireOpen();
    faults().follow((Schedule) requireNonNull(failures, "failures"));
  }

  @Override
  public final boolean isLive(long address) {
    return engine.sizeOf(address) >= 0;
  }

  @Override
  public final long sizeOf(long address) {
    long size = engine.sizeOf(address);
    if (size < 0) {
      throw new IllegalArgumentException(
          "No live block starts at 0x" + Long.toHexString(address) + ".");
    }
    return size;
  }

  @Override
  public final List<Section> sections() {
    List<Snapshot> sections = engine.sections();
    sections.sort(Comparator.comparingLong(Section::address));
    return Collections.unmodifiableList(sections);
  }

  @Override
  public final Summary summary() {
    return engine.summary();
  }

  @Override
  public final Optional<Operation> lastOperation() {
    return engine.withLedger(Ledger::last);
  }

  @Override
  public final String dump() {
    synchronized (engine) {
      return HeapMap.dump(engine.summary(), engine.sections());
    }
  }

  @Override
  public final Checkpoint checkpoint() {
    return new Since(this, summary());
  }

  @Override
  public final List<MemoryError> takeErrors() {
    engine.verify();
    return List.copyOf(engine.errors.take());
  }

  @Override
  public final void startTrace() {
    engine.withLedger(ledger -> ledger.recorder = new TraceRecorder());
  }

  @Override
  public final Trace trace() {
    return engine.trace();
  }

  @Override
  public final boolean grow(long bytes) {
    return engine.grow(HeapConfig.atLeast("bytes", 1, bytes));
  }

  private record Since(Heap heap, Summary then) implements Checkpoint {
    @Override
    public long allocations() {
      return heap.summary().allocations() - then.allocations();
    }

    @Override
    public long frees() {
      return heap.summary().frees() - then.frees();
    }

    @Override
    public long liveBytesChange() {
      return heap.summary().liveBytes() - then.liveBytes();
    }

    @Override
    public List<Section> newBlocks() {
      return heap.sections().stream()
          .filter(section -> ((Snapshot) section).serial() >= then.allocations())
          .toList();
    }
  }
}
