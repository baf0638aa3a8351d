package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Decides whether an allocation is the test's, walking the stack only if it has to. */
public final class Attribution {
  private static volatile Supplier<LongSupplier> initializationCounter = () -> () -> -1;

  private Attribution() {}

  /** Offers a count of the class initializers that have started, which is -1 if there is none. */
  public static void useCounter(Supplier<LongSupplier> counter) {
    initializationCounter = counter;
  }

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
    AllocationStack stack = AllocationStack.capture(thread.entry);
    if (stack.isInClassInitializer()) {
      return null;
    }
    thread.outsideInitializersAt = initializations;
    if (stack.isCalledByJdk() || (ignore != null && stack.matches(ignore))) {
      return null;
    }
    return wanted ? stack : AllocationStack.NONE;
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
    private static final LongSupplier CANDIDATE = initializationCounter.get();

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
