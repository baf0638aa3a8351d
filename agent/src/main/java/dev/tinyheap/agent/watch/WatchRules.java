package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.EnumSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Which allocations a scope takes, and which of them may be left unfreed.
 *
 * @param strictest the last of the leak rules whose blocks must be freed
 * @param handles the value of {@code tinyheap.handles}. A leaked block keeps these rules for good,
 *     so they must not lead to the test runner's parameters.
 */
public record WatchRules(
    @Nullable FramePatterns ignore,
    AllocationKind.LeakRule strictest,
    Set<Option> options,
    String handles) {
  public static final WatchRules DEFAULT =
      new WatchRules(
          null,
          AllocationKind.LeakRule.UNLESS_GC_IS_ALLOWED,
          EnumSet.of(Option.POOLS, Option.EXTERNAL),
          "");

  /** One way in which a scope may differ. */
  public enum Option {
    /** Every thread's allocations. */
    ALL_THREADS,
    /** Pools at the level of their buffers. */
    POOLS,
    /** Pooled memory is replaced by memory whose accesses are checked. */
    CHECK_POOLS,
    /** External memory is checked. */
    EXTERNAL,
    /** External memory is also numbered and made to fail. */
    FAIL_EXTERNAL
  }

  public boolean has(Option option) {
    return options.contains(option);
  }

  public WatchRules with(Option option) {
    Set<Option> more = EnumSet.of(option);
    more.addAll(options);
    return new WatchRules(ignore, strictest, more, handles);
  }

  boolean mustFree(AllocationKind kind) {
    return kind.leakRule().compareTo(strictest) <= 0;
  }
}
