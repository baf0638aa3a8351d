package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.heap.stack.RepeatedStacks;
import java.lang.ref.WeakReference;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiPredicate;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether an allocation is the test's, walking the stack only if it has to. A walk pays for
 * TinyHeap's own frames too, about 0.2 µs each, so no helper here stands between a caller and it.
 */
public final class Attribution {
  private static volatile Supplier<LongSupplier> initializationCounter = () -> () -> -1;

  private static final AtomicLong threadLocalsMade = new AtomicLong();
  private static volatile BiPredicate<Thread, Object> threadLocals = (thread, variable) -> true;
  private static final int NESTED_INITIALIZERS = 8;

  /** From this many allocations on, a test's stacks are likely to repeat. */
  private static final int SOME = 50;

  /** From this many on, speed is worth the outer frames of a free. */
  private static final int MANY = 200;

  private Attribution() {}

  /** Notes that this thread is about to make the initial value of a thread-local variable. */
  public static void makingThreadLocal(Object variable) {
    threadLocalsMade.incrementAndGet();
    if (hasInitializer(variable)) {
      Deque<Object> open = ThreadState.current().initializing;
      open.push(variable);
      if (open.size() > NESTED_INITIALIZERS) {
        open.removeLast(); // Its initializer has thrown.
      }
    }
  }

  public static void madeThreadLocal(Object variable) {
    Deque<Object> open = hasInitializer(variable) ? ThreadState.current().initializing : null;
    while (open != null && !open.isEmpty() && open.peek() != variable) {
      open.pop();
    }
    if (open != null) {
      open.poll();
    }
  }

  private static boolean hasInitializer(Object variable) {
    return variable.getClass() != ThreadLocal.class && !ThreadState.isKeptIn(variable);
  }

  /** Offers what tells whether a thread still has a value for a variable. */
  public static void useThreadLocals(BiPredicate<Thread, Object> hasValue) {
    threadLocals = hasValue;
  }

  static boolean hasValue(Thread thread, Object variable) {
    return threadLocals.test(thread, variable);
  }

  /** Describes an allocation for its scope's heap, given what {@link #of} has returned. */
  static @Nullable AllocationInfo describe(
      ThreadState thread, WatchScope watch, AllocationKind kind, @Nullable AllocationStack stack) {
    if (stack == null) {
      return null;
    }
    thread.reaping = null; // What it frees from now on may be its own.
    return watch.heap.describe(kind, stack, ownerOf(Thread.currentThread(), watch, stack));
  }

  /** Describes an allocation that any thread may have made. */
  static AllocationInfo describeFor(
      Thread thread, WatchScope watch, AllocationKind kind, AllocationStack stack) {
    return new AllocationInfo(kind, thread.getName(), stack, ownerOf(thread, watch, stack));
  }

  private static Object ownerOf(Thread thread, WatchScope watch, AllocationStack stack) {
    return stack.isIn(CallContext.THREAD_LOCAL)
        ? new WatchScope.ThreadOwned(
            watch,
            new WeakReference<>(thread),
            thread == Thread.currentThread() ? ThreadState.current().initializing.peek() : null)
        : watch;
  }

  /** Tells whether a stack that was taken earlier makes its allocation no test's. */
  static boolean isExcused(WatchScope watch, AllocationStack stack, @Nullable Api api) {
    return stack.isIn(CallContext.INITIALIZER) || isIgnored(watch, stack, api);
  }

  /** The summary counts an ignored allocation under its API, if one is given. */
  static boolean isIgnored(WatchScope watch, AllocationStack stack, @Nullable Api api) {
    FramePatterns ignore = watch.rules.ignore();
    boolean ignored = ignore != null && stack.matches(ignore);
    if (ignored && api != null) {
      watch
          .omissions()
          .count("allocation(s) from " + api.description() + " excused by ignore, and not watched");
    }
    return ignored;
  }

  /** Offers a count of the class initializers that have started, which is -1 if there is none. */
  public static void useCounter(Supplier<LongSupplier> counter) {
    initializationCounter = counter;
  }

  /** Like the next, for a request whose memory has been counted already if it is ignored. */
  static @Nullable AllocationStack of(ThreadState thread, WatchScope watch, boolean userOnly) {
    return of(thread, watch, userOnly, null);
  }

  /**
   * Returns the allocation's stack, {@link AllocationStack#NONE} if none is wanted, or null if the
   * allocation is not the test's.
   *
   * @param userOnly whether the call came through an API that the JDK does not use itself
   * @param api under which the summary counts the allocation if it is ignored
   */
  static @Nullable AllocationStack of(
      ThreadState thread, WatchScope watch, boolean userOnly, @Nullable Api api) {
    FramePatterns ignore = watch.rules.ignore();
    boolean wanted = watch.heap.engine.config.stacks || watch.faults().needsStack();
    boolean mayFail = watch.activeFaults() != null;
    long initializations = -1;
    if (userOnly && !wanted && !mayFail && ignore == null) {
      // If no initializer has started since this thread was outside of one, it still is.
      long classes = Initializations.COUNT.getAsLong();
      initializations = classes < 0 ? -1 : classes + threadLocalsMade.get();
      if (initializations >= 0 && initializations == thread.outsideInitializersAt) {
        return AllocationStack.NONE;
      }
    }
    watch.allocationsSeen = Math.min(watch.allocationsSeen + 1, MANY);
    AllocationStack stack;
    if (mayFail && AllocationStack.hiddenFramesMatter()) {
      // This spares mayThrow a second walk.
      stack = AllocationStack.captureWithHiddenFrames(thread.entry);
    } else if (watch.allocationsSeen > SOME && RepeatedStacks.isWorthIt(watch.latestStack)) {
      stack = RepeatedStacks.capture(thread.entry);
    } else {
      stack = AllocationStack.capture(thread.entry);
    }
    watch.latestStack = stack;
    if (stack.isIn(CallContext.INITIALIZER)) {
      return null;
    }
    boolean plain =
        !stack.isIn(CallContext.THREAD_LOCAL) && !stack.isIn(CallContext.KEPT_BY_LIBRARY);
    thread.outsideInitializersAt = plain ? initializations : -1;
    if (stack.isCalledByJdk() || isIgnored(watch, stack, api)) {
      return null;
    }
    return wanted || !plain ? stack : AllocationStack.NONE;
  }

  /** Like {@link #ofFree} for a free whose stack no report shows. */
  static AllocationStack ofUnshownFree() {
    return ofFree(null);
  }

  /** Returns the stack of a free, unless it is neither wanted nor possibly the collector's. */
  static AllocationStack ofFree(@Nullable Engine engine) {
    if (engine != null && engine.isRetired()) {
      return AllocationStack.NONE;
    }
    boolean wanted = engine != null && engine.config.stacks;
    ThreadState thread = ThreadState.current();
    Reaping reaping = thread.reaping;
    if (!wanted && thread.bound != null && reaping == null) {
      return AllocationStack.NONE;
    }
    // Only on a test's own thread do the innermost frames show all work of the collector's.
    WatchScope test = reaping == null ? thread.bound : null;
    if (test != null
        && test.allocationsSeen >= MANY
        && RepeatedStacks.isWorthIt(test.latestStack)) {
      return AllocationStack.captureFrequentFree(thread.entry);
    }
    AllocationStack stack = AllocationStack.captureFree(thread.entry);
    return reaping != null && reaping.leadsTo(stack) ? stack.with(CallContext.COLLECTOR) : stack;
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
