package dev.tinyheap.heap.engine;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Checkpoint;
import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.Refusal;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.fault.Schedule;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.HeapMap;
import dev.tinyheap.heap.trace.TraceRecorder;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What a standalone heap and a test's heap have in common. */
public abstract class AbstractHeap implements InspectableHeap {
  public final Engine engine;
  public final Requests requests;
  private @Nullable AllocationInfo latestInfo;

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

  @Override
  public List<Leak> leaks() {
    engine.requireOpen();
    return engine.leaks(info -> true);
  }

  /** Describes the calling thread's allocation, sharing the description with the one before. */
  @SuppressWarnings("ReferenceEquality") // Kinds are constants, and a miss only shares less.
  public final AllocationInfo describe(
      AllocationKind kind, AllocationStack stack, @Nullable Object owner) {
    String thread = Thread.currentThread().getName();
    AllocationInfo info = latestInfo;
    if (info == null
        || info.stack() != stack
        || info.kind() != kind
        || info.owner() != owner
        || !info.thread().equals(thread)) {
      info = new AllocationInfo(kind, thread, stack, owner);
      latestInfo = info;
    }
    return info;
  }

  @Override
  public final long allocate(long bytes) {
    return addressOf(serve(0, Arguments.atLeast("bytes", 0, bytes)));
  }

  @Override
  public final long allocateZeroed(long count, long bytes) {
    Arguments.atLeast("count", 0, count);
    Arguments.atLeast("bytes", 0, bytes);
    TrackedBlock block =
        serve(0, bytes != 0 && count > Long.MAX_VALUE / bytes ? Long.MAX_VALUE : count * bytes);
    if (block != null) {
      engine.zero(block);
    }
    return addressOf(block);
  }

  @Override
  public final long reallocate(long address, long bytes) {
    if (Arguments.atLeast("bytes", 0, bytes) == 0) {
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
    return addressOf(serve(address, bytes));
  }

  private @Nullable TrackedBlock serve(long from, long bytes) {
    if (bytes == 0) {
      engine.requireOpen();
      return null;
    }
    Faults faults = armedFaults();
    AllocationStack stack =
        engine.config.stacks || (faults != null && faults.needsStack())
            ? AllocationStack.capture()
            : AllocationStack.NONE;
    AllocationInfo info = describe(AllocationKind.HEAP, stack, owner());
    TrackedBlock block =
        from == 0
            ? requests.allocate(bytes, 1, info, faults)
            : requests.reallocate(from, bytes, info, faults);
    if (block == null && engine.isRetired()) {
      throw new IllegalStateException("The test that this heap belongs to is over.");
    }
    reportQuietly();
    return block;
  }

  private static long addressOf(@Nullable TrackedBlock block) {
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
    return List.copyOf(takeErrors(error -> true));
  }

  @Override
  public final List<DiagnosedError> takeErrors(Predicate<DiagnosedError> wanted) {
    verifyAll();
    return engine.errors.take(callersErrors().and(wanted));
  }

  @Override
  public final List<DiagnosedError> errors() {
    verifyAll();
    return engine.errors.peek().stream().filter(callersErrors()).toList();
  }

  /** Puts all damage in the error log. */
  protected void verifyAll() {
    engine.verify();
  }

  /** Picks the errors that the calling thread's code answers for. */
  protected Predicate<DiagnosedError> callersErrors() {
    return error -> true;
  }

  @Override
  public final List<Snapshot> snapshots() {
    return engine.sections();
  }

  @Override
  public final List<Timeline.Point> timeline() {
    return engine.timeline();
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
    return engine.grow(Arguments.atLeast("bytes", 1, bytes));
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

  @Override
  public final @Nullable Refusal refusal() {
    return engine.refusal();
  }
}
