package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.CallContext;
import java.lang.ref.WeakReference;
import org.jspecify.annotations.Nullable;

/** One allocation of external memory that a test has made. */
public final class ExternalBlock {
  final ExternalMemory ledger;
  final AllocationInfo info;
  final long serial;
  volatile long bytes;
  private volatile long address;
  private volatile @Nullable WeakReference<Object> handle;

  ExternalBlock(ExternalMemory ledger, AllocationInfo info, long serial, long bytes) {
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

  /** Drops a block whose allocation did not come about. */
  public void cancel() {
    ledger.remove(this, false);
  }

  Leak asLeak() {
    WeakReference<Object> owner = handle;
    return new Leak(info, bytes, serial, false, address, owner == null ? null : owner.get());
  }
}
