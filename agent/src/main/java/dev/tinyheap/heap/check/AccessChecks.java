package dev.tinyheap.heap.check;

import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Keeps one heap's shadows up to date, and judges the accesses that they could not clear. */
public final class AccessChecks {
  private boolean checkAlignment;
  private @Nullable Unwritten unwritten;
  private final ErrorLog errors;

  public AccessChecks(HeapConfig config, Memory memory, ErrorLog errors) {
    this.checkAlignment = config.checkAlignment;
    this.unwritten =
        config.checkUninitialized && !config.zeroOnAllocation ? new Unwritten(memory) : null;
    this.errors = errors;
  }

  /** Opens a block, whose first {@code kept} bytes come from the block that was at {@code from}. */
  public void open(TrackedBlock block, long from, long kept) {
    ShadowMemory shadow = CheckedRegion.shadowOf(block.region);
    if (shadow != null && block.isReal()) {
      shadow.open(block.address, block.requested);
      if (!shadow.meticulous) {
        AccessFilter.opened(block);
      }
      if (unwritten != null && block.isRaw()) {
        unwritten.track(block, from, kept);
      }
    }
  }

  /** Makes a block's bytes inaccessible from an offset on. */
  public void close(TrackedBlock block, long from) {
    ShadowMemory shadow = CheckedRegion.shadowOf(block.region);
    if (shadow != null && block.isReal()) {
      AccessFilter.closed(block);
      long start = from & -ShadowMemory.GRANULE;
      shadow.close(block.address + start, block.requested - start);
      if (unwritten != null && from == 0) {
        unwritten.forget(block);
      }
    }
  }

  public void zeroed(TrackedBlock block) {
    if (unwritten != null) {
      unwritten.forget(block);
    }
  }

  public @Nullable DiagnosedError check(Region region, long address, long bytes, int mode) {
    ShadowMemory shadow = CheckedRegion.shadowOf(region);
    if (shadow == null || bytes <= 0) {
      return null;
    }
    if (!shadow.allows(address, bytes)) {
      if (shadow.allows(address, 1) && scansWords(mode)) {
        return null;
      }
      // Explaining takes linear time, which a loop that swallows errors must not pay for ever.
      List<DiagnosedError> earlier = errors.isFull() ? errors.peek() : List.of();
      return earlier.isEmpty()
          ? Diagnosis.badAccess(region, address, bytes, Access.describe(mode, bytes))
          : earlier.get(0);
    }
    boolean unsafeValue = (mode & (Access.BULK | Access.SCOPED)) == 0;
    if (unsafeValue && checkAlignment && address % bytes != 0) {
      return Diagnosis.within(
          MemoryError.Kind.MISALIGNED_ACCESS, region, address, Access.describe(mode, bytes));
    }
    if (unwritten != null) {
      if (unsafeValue
          && (mode & Access.READ) != 0
          && unwritten.isUnwritten(address, bytes)
          && !scansWords(mode)) {
        return Diagnosis.within(
            MemoryError.Kind.UNINITIALIZED_READ,
            region,
            address,
            Access.describe(Access.READ, bytes));
      }
      if ((mode & (Access.WRITE | Access.COPY)) == Access.WRITE) {
        unwritten.write(address, bytes);
      }
    }
    return null;
  }

  /** Follows a copy that has passed its checks. A {@code from} of 0 stands for the Java heap. */
  public void copied(long from, long to, long bytes) {
    if (unwritten != null) {
      unwritten.copy(from, to, bytes);
    }
  }

  /** Drops the optional rules, which later tests have not asked for. */
  public void retire() {
    checkAlignment = false;
    unwritten = null;
  }

  private static boolean scansWords(int mode) {
    return (mode & (Access.WRITE | Access.BULK)) == 0
        && AllocationStack.capture().isIn(CallContext.WORD_SCAN);
  }
}
