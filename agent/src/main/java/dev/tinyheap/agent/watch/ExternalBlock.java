package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.Requests;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import java.lang.ref.WeakReference;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One allocation of external memory that a test has made. */
public final class ExternalBlock {
  final ExternalLedger ledger;
  volatile AllocationInfo info;
  final long serial;
  volatile long bytes;
  volatile @Nullable History history;
  private volatile @Nullable BooleanSupplier owned;
  private volatile long address;
  private volatile @Nullable WeakReference<Object> handle;
  volatile @Nullable Supplier<long[]> nativeObjects;

  ExternalBlock(ExternalLedger ledger, AllocationInfo info, long serial, long bytes) {
    this.ledger = ledger;
    this.info = info;
    this.serial = serial;
    this.bytes = bytes;
  }

  /**
   * Says how code knows this memory, so that a sweep can tell whether anyone could still free it.
   *
   * @param at its address, or 0
   * @param owner the object through which it is freed, or null
   */
  public void locate(long at, @Nullable Object owner) {
    address = at;
    handle = owner == null ? null : new WeakReference<>(owner);
  }

  /**
   * Notes that the calling thread frees this memory. If only the collector made it, it still leaks.
   */
  public void free() {
    ledger.remove(this, Attribution.ofUnshownFree().isIn(CallContext.COLLECTOR));
  }

  /** Like {@link #free}, and returns the stack for later reports. */
  public AllocationStack freeWithStack() {
    AllocationStack stack = Attribution.ofFree(ledger.main());
    ledger.remove(this, stack.isIn(CallContext.COLLECTOR));
    return stack;
  }

  /** Changes when this memory is a leak, once more is known of who owns it. */
  public void setLeakRule(AllocationKind.LeakRule rule) {
    AllocationInfo old = info;
    info =
        new AllocationInfo(
            new AllocationKind(old.api(), old.kind().backing(), rule),
            old.thread(),
            old.stack(),
            old.owner());
  }

  /**
   * Makes this no leak while a test says false. That runs under a lock, so it may only read fields.
   */
  public void leaksOnlyWhile(BooleanSupplier stillOwned) {
    owned = stillOwned;
  }

  /** Has this answer for the blocks of native libraries at these addresses, while it is live. */
  public void answersFor(Supplier<long[]> addresses) {
    nativeObjects = addresses;
  }

  boolean isDisowned() {
    BooleanSupplier test = owned;
    return test != null && !test.getAsBoolean();
  }

  /**
   * Takes a new size, and the place of the request for it. It stays the concern of whoever
   * allocated it.
   */
  public void resize(long size, @Nullable ExternalBlock request) {
    bytes = size;
    if (request != null) {
      info =
          new AllocationInfo(
              info.kind(), request.info.thread(), request.info.stack(), info.owner());
      request.cancel();
    }
  }

  /** Returns the address of checked memory for this block, or 0 if there is none to be had. */
  public long allocateGuarded(long size, long alignment) {
    // The ledger answers for the leak.
    AllocationKind kind =
        new AllocationKind(info.api(), AllocationKind.Backing.RAW, AllocationKind.LeakRule.NEVER);
    AllocationInfo inner = new AllocationInfo(kind, info.thread(), info.stack(), info.owner());
    try {
      TrackedBlock block =
          new Requests(ledger.guarded(), unused -> false).allocate(size, alignment, inner, null);
      return block == null ? 0 : block.address;
    } catch (OutOfMemoryError tooLarge) {
      return 0;
    }
  }

  public AllocationInfo info() {
    return info;
  }

  /** Tells whether the test of this block has ended. */
  public boolean isOver() {
    return ledger.main().isRetired();
  }

  /** Records a misuse of this memory, and throws it if this is the guilty line. */
  public void report(DiagnosedError error) {
    ExternalMemory.report(ledger.main(), error);
  }

  /** Drops a block whose allocation did not come about. */
  public void cancel() {
    ledger.remove(this, false);
  }

  /** Returns this as the block that leads to the others of a lost object. */
  public Leak asLeakOf(long at, Leak.Parts parts, long totalBytes) {
    return new Leak(info, totalBytes, serial, false, at, parts, History.Trail.NONE);
  }

  Leak asLeak() {
    WeakReference<Object> owner = handle;
    return new Leak(
        info,
        bytes,
        serial,
        false,
        address,
        owner == null ? null : owner.get(),
        History.trailOf(history));
  }
}
