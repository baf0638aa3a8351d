package dev.tinyheap.agent.malloc;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.memory.SparseMemory;
import dev.tinyheap.heap.memory.SystemMemory;
import org.jspecify.annotations.Nullable;

/** A request to {@code malloc} or one of its siblings. */
public final class Request {
  private final long bytes;
  private LeakRule rule = LeakRule.ALWAYS;
  private long guardedAlignment;
  private boolean zeroed;
  private boolean owned;
  private @Nullable String unchecked;

  /** A negative size is one near {@code SIZE_MAX}, as in C. */
  public Request(long bytes) {
    this.bytes = bytes;
  }

  /** Describes a {@code calloc}. */
  public static Request ofArray(long count, long size) {
    boolean overflows = count < 0 || size < 0 || (size != 0 && count > Long.MAX_VALUE / size);
    return new Request(overflows ? -1 : count * size).zeroedIf(true);
  }

  public Request zeroedIf(boolean cleared) {
    zeroed = cleared;
    return this;
  }

  public Request leaks(LeakRule when) {
    rule = when;
    return this;
  }

  /**
   * Takes the memory from TinyHeap, so that its accesses are checked. Native code must never free
   * it.
   */
  public Request guarded(long alignment) {
    guardedAlignment = alignment;
    return this;
  }

  /** Says that only the Java object that asks for this memory may free it. */
  public Request owned() {
    owned = true;
    return this;
  }

  /** Has the block counted under this text in the summary of the run. */
  public Request unchecked(String what) {
    unchecked = what;
    return this;
  }

  /**
   * Returns the address, 0 for a failure, or {@link Malloc#AS_USUAL} if this is no test's request.
   */
  public long serve(RealCall real) {
    ExternalBlock entry;
    try {
      // The library itself refuses an impossible size.
      entry =
          bytes < 0
              ? null
              : ExternalMemory.allocate(
                  new AllocationKind(Api.MALLOC, Backing.EXTERNAL, rule), bytes);
    } catch (OutOfMemoryError injected) {
      real.fail();
      return 0;
    }
    if (entry == null) {
      return Malloc.AS_USUAL;
    }
    long address = 0;
    try {
      address =
          guardedAlignment > 0 && Long.bitCount(guardedAlignment) == 1 && bytes > 0
              ? entry.allocateGuarded(bytes, guardedAlignment)
              : 0;
      if (address == 0) {
        address = ExternalMemory.unwatched(real::run);
      } else if (zeroed) {
        SparseMemory.zero(SystemMemory.memory(), address, bytes);
      }
    } finally {
      if (address == 0) {
        entry.cancel();
      }
    }
    if (address != 0) {
      MallocBlocks.add(new MallocBlock(entry, address, bytes, owned));
      WatchScope scope = unchecked == null ? null : WatchScope.current();
      if (scope != null) {
        scope.omissions().count(requireNonNull(unchecked));
      }
    }
    return address;
  }
}
