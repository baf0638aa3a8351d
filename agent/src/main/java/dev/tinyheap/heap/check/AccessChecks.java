package dev.tinyheap.heap.check;

import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.Memory;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Keeps one heap's shadows up to date, and judges the accesses that they could not clear. */
public final class AccessChecks {
  private final boolean checkAlignment;
  private final @Nullable Unwritten unwritten;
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
    // The JDK reads a C string a word at a time, which may reach past its last byte.
    long checked = mode == (Access.SCOPED | Access.READ) ? 1 : bytes;
    if (!shadow.allows(address, checked)) {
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
      if (unsafeValue && (mode & Access.READ) != 0 && unwritten.isUnwritten(address, bytes)) {
        return Diagnosis.within(
            MemoryError.Kind.UNINITIALIZED_READ,
            region,
            address,
            Access.describe(Access.READ, bytes));
      }
      if ((mode & Access.WRITE) != 0) {
        unwritten.write(address, bytes);
      }
    }
    return null;
  }
}
