package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.CallContext;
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
    @Nullable FramePatterns ignore, LeakRule strictest, Set<Option> options, String handles) {
  public static final WatchRules DEFAULT =
      new WatchRules(
          null, LeakRule.UNLESS_GC_IS_ALLOWED, EnumSet.of(Option.POOLS, Option.EXTERNAL), "");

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

  /** What no caller can free is a leak only where all must be freed. */
  static LeakRule ruleOf(AllocationInfo info) {
    LeakRule rule = info.kind().leakRule();
    // A thread-local variable drops its value when the thread ends, and tells nobody.
    boolean outOfReach =
        info.stack().isIn(CallContext.KEPT_BY_LIBRARY)
            || (info.owner() instanceof WatchScope.ThreadOwned
                && rule == LeakRule.UNLESS_GC_IS_ALLOWED);
    return outOfReach && rule != LeakRule.NEVER ? LeakRule.ONLY_IF_ALL_MUST_BE_FREED : rule;
  }

  /**
   * Counts, for the summary, the leaks that would fail a scope's test by default but do not.
   *
   * @param ignoresAll whether the test has asked for no leak to be reported
   */
  public static void countExcusedLeaks(WatchScope scope, boolean ignoresAll) {
    if (ignoresAll || scope.rules().strictest == LeakRule.ALWAYS) {
      for (Leak leak : scope.leaksUpTo(LeakRule.UNLESS_GC_IS_ALLOWED, ignoresAll)) {
        if (ignoresAll || ruleOf(leak.info()) != LeakRule.ALWAYS) {
          scope
              .omissions()
              .count(
                  "leak(s) from "
                      + leak.info().api().description()
                      + " excused by leaks = "
                      + (ignoresAll ? "IGNORE" : "ALLOW_GC"));
        }
      }
    }
  }
}
