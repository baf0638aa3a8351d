package dev.tinyheap.agent.watch;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Decides whether an allocation is the test's, walking the stack only if it has to. */
final class Attribution {
  private Attribution() {}

  /**
   * Returns the allocation's stack, {@link AllocationStack#NONE} if none is wanted, or null if the
   * allocation is not the test's.
   *
   * @param userOnly whether the call came through an API that the JDK does not use itself
   */
  static @Nullable AllocationStack of(ThreadState thread, WatchScope watch, boolean userOnly) {
    FramePatterns ignore = watch.rules.ignore();
    boolean wanted = watch.heap.engine.config.stacks || watch.faults().needsStack();
    long initializations = -1;
    if (userOnly && !wanted && ignore == null) {
      // If no initializer has started since this thread was outside of one, it still is.
      initializations = Initializations.COUNT.getAsLong();
      if (initializations >= 0 && initializations == thread.outsideInitializersAt) {
        return AllocationStack.NONE;
      }
    }
    AllocationStack site = AllocationStack.capture(thread.entry);
    if (site.isInClassInitializer()) {
      return null;
    }
    thread.outsideInitializersAt = initializations;
    if (site.isCalledByJdk() || (ignore != null && site.matches(ignore))) {
      return null;
    }
    return wanted ? site : AllocationStack.NONE;
  }

  /** Returns the stack of a free, unless it is neither wanted nor possibly the collector's. */
  static AllocationStack ofFree(Engine engine) {
    ThreadState thread = ThreadState.current();
    boolean needed = engine.config.stacks || thread.bound == null;
    return needed && !engine.isRetired()
        ? AllocationStack.capture(thread.entry)
        : AllocationStack.NONE;
  }

  /** Loaded only when stacks are off, since it brings in the JVM's management library. */
  private static final class Initializations {
    private static final LongSupplier CANDIDATE =
        Agent.installed().internals().classInitializations();

    // The count is of use only if it rises before an initializer runs.
    private static final long BEFORE_CANARY =
        CANDIDATE.getAsLong() < 0 ? -1 : CANDIDATE.getAsLong();
    static final LongSupplier COUNT =
        BEFORE_CANARY >= 0 && Canary.SEEN > BEFORE_CANARY ? CANDIDATE : () -> -1;

    private static final class Canary {
      static final long SEEN = CANDIDATE.getAsLong();
    }
  }
}
