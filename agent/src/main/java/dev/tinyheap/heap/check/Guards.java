package dev.tinyheap.heap.check;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.layout.Gap;
import dev.tinyheap.heap.layout.Layout;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.layout.Span;
import dev.tinyheap.heap.memory.Memory;
import org.jspecify.annotations.Nullable;

/**
 * Writes patterns around blocks and over new and freed memory, and finds what has changed them.
 * Damage is repaired when it is reported, so that it is reported once.
 */
public final class Guards implements Layout.ReuseListener {
  static final byte GUARD = (byte) 0xFD;
  static final byte NEW = (byte) 0xCD;
  static final byte FREED = (byte) 0xDD;

  /** Filling more of a huge block would touch pages that the test never does. */
  private static final int FILL_LIMIT = 256 << 10;

  private final Memory memory;
  private final int header;
  private final ErrorLog errors;
  private final long newFillLimit;
  private boolean enabled;

  public Guards(HeapConfig config, Memory memory, ErrorLog errors) {
    this.memory = memory;
    this.header = config.blockSize;
    this.errors = errors;
    this.enabled = config.guards;
    this.newFillLimit = config.checkUninitialized ? Unwritten.LIMIT : FILL_LIMIT;
  }

  public void disable() {
    enabled = false;
  }

  public void fillNew(TrackedBlock block, long from) {
    long bytes = Math.min(block.requested - from, newFillLimit);
    if (enabled && bytes > 0) {
      memory.fill(block.address + from, bytes, NEW);
    }
  }

  public void fillFreed(TrackedBlock block) {
    if (enabled && block.isReal()) {
      memory.fill(block.address, Math.min(block.requested, FILL_LIMIT), FREED);
    }
  }

  /** Guards a new or resized block. A header that it shares with a live block is checked first. */
  public void arm(TrackedBlock block) {
    if (!enabled || !block.isReal()) {
      return;
    }
    TrackedBlock before = guarded(block.previous);
    if (before == null) {
      memory.fill(block.address - header, header, GUARD);
    } else {
      errors.add(checkBetween(before, null));
    }
    TrackedBlock after = guarded(block.next);
    if (after != null) {
      errors.add(checkBetween(null, after));
    }
    memory.fill(block.requestedEnd(), block.size - block.requested + header, GUARD);
  }

  /** Guards the slack that the JDK has zeroed along with a segment. */
  public void seal(TrackedBlock block) {
    if (enabled) {
      memory.fill(block.requestedEnd(), slackStart(block) - block.requestedEnd(), GUARD);
    }
    block.setSlackInUse(false);
  }

  /** Returns damage that is this block's doing. Damage by its neighbours goes to the log. */
  public @Nullable DiagnosedError check(TrackedBlock block) {
    if (!enabled || !block.isReal()) {
      return null;
    }
    DiagnosedError after = checkBetween(block, guarded(block.next));
    DiagnosedError before = checkBetween(guarded(block.previous), block);
    DiagnosedError own = null;
    if (after != null && after.kind() == MemoryError.Kind.OVERFLOW) {
      own = after;
    } else if (before != null && before.kind() == MemoryError.Kind.UNDERFLOW) {
      own = before;
    }
    errors.add(after == own ? null : after);
    errors.add(before == own ? null : before);
    return own;
  }

  @Override
  public void beforeReuse(Block grave, long bytes) {
    TrackedBlock block = (TrackedBlock) grave;
    checkFreed(block, bytes);
    block.reuse((int) Math.min(bytes, FILL_LIMIT));
  }

  public void checkAll(Region region) {
    for (Span span = region.first; enabled && span != null; span = span.next) {
      if (span instanceof Gap gap) {
        for (Block grave = gap.firstGrave; grave != null; grave = (Block) grave.next) {
          checkFreed((TrackedBlock) grave, grave.requested);
        }
      } else if (span instanceof TrackedBlock block) {
        if (block.isLive()) {
          errors.add(check(block));
        } else {
          checkFreed(block, block.requested);
        }
      }
    }
  }

  private void checkFreed(TrackedBlock block, long upTo) {
    long from = block.address + block.reused();
    long end = block.address + Math.min(upTo, FILL_LIMIT);
    long index = enabled && block.isReal() ? memory.mismatch(from, end - from, FREED) : -1;
    if (index >= 0) {
      memory.fill(from, end - from, FREED);
      errors.add(Diagnosis.changedAfterFree(block, from + index));
    }
  }

  /** Checks the guard between two neighbours, of which at least one is given. */
  private @Nullable DiagnosedError checkBetween(
      @Nullable TrackedBlock left, @Nullable TrackedBlock right) {
    long from = left != null ? slackStart(left) : requireNonNull(right).address - header;
    long end = left != null ? left.end() + header : from + header;
    long index = memory.mismatch(from, end - from, GUARD);
    if (index < 0) {
      return null;
    }
    long first = from + index;
    long last = end - 1;
    while (last > first && memory.get(last) == GUARD) {
      last--;
    }
    memory.fill(from, end - from, GUARD);
    // The damage is put down to the block that it lies closer to.
    return left != null && (right == null || first - from <= end - 1 - last)
        ? Diagnosis.guardAfter(left, first, last, last == end - 1)
        : Diagnosis.guardBefore(requireNonNull(right), first);
  }

  private static long slackStart(TrackedBlock block) {
    return block.isSlackInUse()
        ? Layout.alignUp(block.requestedEnd(), Long.BYTES)
        : block.requestedEnd();
  }

  private static @Nullable TrackedBlock guarded(@Nullable Span span) {
    return span instanceof TrackedBlock block && block.isLive() && block.isReal() ? block : null;
  }
}
