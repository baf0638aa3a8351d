package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.CallContext;

/** Which live blocks are leaks, and which of those a test's settings let go. */
public final class LeakPolicy {
  private LeakPolicy() {}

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
  public static void countExcused(WatchScope scope, boolean ignoresAll) {
    if (ignoresAll || scope.rules.strictest() == LeakRule.ALWAYS) {
      for (Leak leak : scope.leaksUpTo(LeakRule.UNLESS_GC_IS_ALLOWED)) {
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
