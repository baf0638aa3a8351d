package dev.tinyheap.heap.check;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.MemoryError.Kind;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Gap;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.Span;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Works out which block a bad address belongs to, and says so in words. */
public final class Diagnosis {
  /** Beyond this distance from any live block, an access is called wild. */
  private static final long NEAR = 1 << 16;

  private Diagnosis() {}

  static DiagnosedError guardAfter(
      TrackedBlock block, long first, long last, boolean mayReachFurther) {
    String reach = (mayReachFurther ? "at least " : "") + past(block, last + 1);
    return new DiagnosedError(
        Kind.OVERFLOW,
        first,
        "a write at offset " + (first - block.address) + " reached " + reach,
        DiagnosedError.FOUND,
        block);
  }

  static DiagnosedError guardBefore(TrackedBlock block, long first) {
    return new DiagnosedError(
        Kind.UNDERFLOW, first, "a write " + before(block, first), DiagnosedError.FOUND, block);
  }

  static DiagnosedError changedAfterFree(TrackedBlock block, long address) {
    return new DiagnosedError(
        Kind.USE_AFTER_FREE,
        address,
        "a write " + inside(block, address),
        DiagnosedError.FOUND,
        block);
  }

  public static DiagnosedError mismatchedFree(TrackedBlock block, String call) {
    String description =
        call
            + " of "
            + name(block)
            + " that belongs to "
            + block.info.api().description()
            + "; only its owner may free it";
    return new DiagnosedError(Kind.MISMATCHED_FREE, block.address, description, "called", block);
  }

  public static DiagnosedError badFree(@Nullable Region region, long address, String call) {
    TrackedBlock block = region == null ? null : blockAt(region, address);
    if (block == null) {
      String where = region == null ? "is not in this heap" : "lies in free space or in a header";
      return new DiagnosedError(
          Kind.INVALID_FREE, address, call + " of an address that " + where, "called", null);
    }
    return address == block.address
        ? new DiagnosedError(
            Kind.DOUBLE_FREE, address, call + " of " + name(block), "called", block)
        : new DiagnosedError(
            Kind.INVALID_FREE,
            address,
            call + " of an address " + inside(block, address),
            "called",
            block);
  }

  /** Explains why an address in a heap must not go to the C allocator. */
  public static DiagnosedError foreignFree(Region region, long address, String call) {
    TrackedBlock block = blockAt(region, address);
    return block != null && block.isLive() && block.address == address
        ? new DiagnosedError(
            Kind.MISMATCHED_FREE,
            address,
            call
                + " by the C allocator of "
                + name(block)
                + " that "
                + (block.info.api() == Api.MALLOC
                    ? "a Java object owns; close that object instead"
                    : "came from " + block.info.api().description()),
            "called",
            block)
        : badFree(region, address, call);
  }

  /** Explains a second free of memory that lies in no heap. */
  public static DiagnosedError doubleFree(
      long address, long bytes, String call, AllocationInfo info, AllocationStack freedAt) {
    return new DiagnosedError(
        Kind.DOUBLE_FREE,
        address,
        call + " of a freed " + Text.number(bytes) + "-byte block",
        "called",
        info,
        freedAt);
  }

  /**
   * Explains a release for which a buffer has too few references left.
   *
   * @param refusal the library's own exception, which becomes the cause
   * @param info null if the buffer is no allocation, as a slice is not
   */
  public static DiagnosedError overRelease(
      Throwable refusal, long bytes, @Nullable AllocationInfo info, History.Trail trail) {
    List<DiagnosedError.Place> earlier = new ArrayList<>();
    for (History.Steps steps : trail.latest()) {
      String event =
          switch (steps.step().action()) {
            case RELEASED -> "freed";
            case RETAINED -> "retained";
            case TOUCHED -> "touched";
          };
      earlier.add(
          new DiagnosedError.Place(
              event, "before that, " + steps.heading(), steps.step().stack().frames()));
    }
    String description =
        (info == null ? "a buffer" : "a buffer of " + Text.bytes(bytes))
            + " was released more often than it was retained ("
            + refusal.getClass().getSimpleName()
            + ": "
            + refusal.getMessage()
            + ")";
    DiagnosedError error =
        new DiagnosedError(Kind.DOUBLE_FREE, 0, description, "called", earlier, info);
    error.initCause(refusal);
    return error;
  }

  /** Explains an access, a free or a reallocation at or near address 0. */
  public static DiagnosedError nullAddress(long address, String action, String verb) {
    String place =
        address < 0
            ? "the negative address " + address
            : address == 0 ? "address 0" : "address " + address + ", which is null plus an offset";
    return new DiagnosedError(Kind.NULL_ADDRESS, address, action + " at " + place, verb, null);
  }

  /** Explains an access that is not wholly inside a live block. */
  static DiagnosedError badAccess(Region region, long address, long bytes, String access) {
    long end = address + Math.min(bytes, HeapConfig.HUGE);
    TrackedBlock hit = blockAt(region, address);
    if (hit != null && !hit.isLive()) {
      return new DiagnosedError(
          Kind.USE_AFTER_FREE, address, access + ", " + inside(hit, address), "accessed", hit);
    }
    TrackedBlock below = null;
    TrackedBlock above = null;
    for (Span span = region.first; span != null && above == null; span = span.next) {
      if (span instanceof TrackedBlock block && block.isLive() && block.isReal()) {
        if (block.address <= address) {
          below = block;
        } else {
          above = block;
        }
      }
    }
    long fromBelow = below == null ? Long.MAX_VALUE : address - below.requestedEnd();
    long toAbove = above == null ? Long.MAX_VALUE : Math.max(0, above.address - end);
    if (below != null && fromBelow <= Math.min(toAbove, NEAR)) {
      String description =
          access + " at offset " + (address - below.address) + " reaches " + past(below, end);
      return new DiagnosedError(Kind.OVERFLOW, address, description, "accessed", below);
    }
    if (above != null && toAbove <= NEAR) {
      return new DiagnosedError(
          Kind.UNDERFLOW, address, access + " starts " + before(above, address), "accessed", above);
    }
    return new DiagnosedError(
        Kind.WILD_ACCESS,
        address,
        access + " in heap space that is near no live block",
        "accessed",
        null);
  }

  /** Explains an access inside a live block that breaks one of the optional rules. */
  static DiagnosedError within(Kind kind, Region region, long address, String access) {
    TrackedBlock block = requireNonNull(blockAt(region, address));
    return new DiagnosedError(
        kind, address, access + ", " + inside(block, address), "accessed", block);
  }

  /** Finds the block, live or freed, that holds an address. It is linear: only errors come here. */
  private static @Nullable TrackedBlock blockAt(Region region, long address) {
    Span span = region.first;
    while (span != null && span.end() <= address) {
      span = span.next;
    }
    Span candidate = span instanceof Gap gap ? gap.firstGrave : span;
    while (candidate != null && candidate.end() <= address) {
      candidate = candidate.next;
    }
    return candidate instanceof TrackedBlock block
            && block.address <= address
            && address < block.requestedEnd()
        ? block
        : null;
  }

  private static String name(TrackedBlock block) {
    String size = Text.number(block.requested);
    String article = size.matches("8.*|1[18](,.*)?") ? "an " : "a ";
    return (block.isLive() ? article : "a freed ") + size + "-byte block";
  }

  private static String inside(TrackedBlock block, long address) {
    return (address == block.address
            ? "at the start of "
            : Text.bytes(address - block.address) + " inside ")
        + name(block);
  }

  private static String past(TrackedBlock block, long end) {
    return Text.bytes(end - block.requestedEnd()) + " past " + name(block);
  }

  private static String before(TrackedBlock block, long address) {
    return Text.bytes(block.address - address) + " before " + name(block);
  }
}
