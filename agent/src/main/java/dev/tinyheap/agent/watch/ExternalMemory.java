package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Takes what sources tell of memory outside the heaps to the right test's {@link ExternalLedger}.
 */
public final class ExternalMemory {
  /**
   * The source of native libraries' blocks. They come and go with no call of Java code, so they are
   * entered afterwards: before anyone looks, and before a thread comes to work for another scope.
   */
  public interface Feed {
    /** Tells whether it does more than to bring native code's frees of the heaps' blocks. */
    boolean isWatching();

    void catchUp();

    /** Is told, on that thread, that a thread is about to run a test's code. */
    void threadEnters();

    /** Is told whether any scope is running, and whether any may want its requests to fail. */
    void scopesChanged(boolean anyRunning, boolean anyFailing);

    long now();

    /** Searches the blocks that were allocated or freed since some {@link #now} for damage. */
    void verify(long since);

    /**
     * Returns the objects that nothing in native code points to.
     *
     * @param held the addresses for which others answer
     * @param mayCollect whether to see first what the garbage collector frees
     */
    List<Leak> lost(Predicate<ExternalBlock> judged, long[] held, boolean mayCollect);
  }

  static volatile @Nullable Feed feed;

  private static final List<Consumer<WatchScope>> listeners = new CopyOnWriteArrayList<>();

  private static final List<Runnable> forgetters = new CopyOnWriteArrayList<>();

  private ExternalMemory() {}

  public static void connect(Feed source) {
    feed = source;
    ThreadRegistry.tellFeed();
  }

  /** Tells whether blocks inside native libraries are being watched. */
  public static boolean seesInsideLibraries() {
    Feed source = feed;
    return source != null && source.isWatching();
  }

  static void catchUp() {
    Feed source = feed;
    if (source != null) {
      source.catchUp();
    }
  }

  /**
   * Has a source told of each outermost scope that checks external memory, before its code runs.
   */
  public static void onBegin(Consumer<WatchScope> listener) {
    listeners.add(listener);
  }

  /**
   * Has a source drop the blocks that are {@link ExternalBlock#isOver over}, after each test that
   * had any.
   */
  public static void onEnd(Runnable forget) {
    forgetters.add(forget);
  }

  static void forgetEnded() {
    forgetters.forEach(Runnable::run);
  }

  /** Returns the scope that checks the calling thread's external memory right now, if one does. */
  public static @Nullable WatchScope watcher() {
    ThreadState thread = ThreadState.current();
    WatchScope watch = thread.busy > 0 ? null : thread.watch();
    return watch != null && watch.rules.has(WatchRules.Option.EXTERNAL) ? watch : null;
  }

  /** Tells whether the calling thread's allocations are TinyHeap's own or a pool's right now. */
  public static boolean isUnwatchedCall() {
    return ThreadState.current().busy > 0;
  }

  /** Tells whether the calling code runs only because a garbage collection did. */
  public static boolean isCollectorsCall() {
    return Attribution.ofUnshownFree().isIn(CallContext.COLLECTOR);
  }

  /** Makes a call whose allocations are no test's. */
  public static long unwatched(LongSupplier call) {
    ThreadState thread = ThreadState.current();
    thread.busy++;
    try {
      return call.getAsLong();
    } finally {
      thread.busy--;
    }
  }

  /**
   * Records an error, and throws it if this is the guilty line. A library's cleaner thread is
   * spared, since all later tests need it.
   *
   * @param engine that of its block, if it has one
   */
  public static void report(@Nullable Engine engine, @Nullable DiagnosedError error) {
    if (error != null && isCollectorsCall()) {
      Router.record(engine, error);
    } else {
      Router.report(engine, error);
    }
  }

  static void begin(WatchScope watch) {
    if (watch.rules.has(WatchRules.Option.EXTERNAL)) {
      for (Consumer<WatchScope> listener : listeners) {
        listener.accept(watch);
      }
    }
  }

  /**
   * Begins an allocation by the calling thread. Returns null if it is no test's.
   *
   * @throws OutOfMemoryError if it is to fail, which its source may turn into its own way of
   *     failing
   */
  public static @Nullable ExternalBlock allocate(AllocationKind kind, long bytes) {
    return request(kind, bytes, true);
  }

  /** Like {@link #allocate}, for memory whose source has no way to fail and go on. */
  public static @Nullable ExternalBlock note(AllocationKind kind, long bytes) {
    return request(kind, bytes, false);
  }

  private static @Nullable ExternalBlock request(AllocationKind kind, long bytes, boolean mayFail) {
    WatchScope watch = watcher();
    if (watch == null) {
      return null;
    }
    ThreadState thread = ThreadState.current();
    thread.busy++;
    try {
      ThreadRegistry.hooks().reserveStack();
      AllocationInfo info =
          Attribution.describe(
              thread, watch, kind, Attribution.of(thread, watch, false, kind.api()));
      if (info == null) {
        return null;
      }
      Faults faults = watch.faultsFor(info.stack());
      if (mayFail && faults != null && watch.rules.has(WatchRules.Option.FAIL_EXTERNAL)) {
        watch.heap.requests.injects(Operation.Kind.ALLOCATE, bytes, info, faults);
      }
      catchUp(); // Blocks are numbered in the order of their allocation.
      return watch.heap.external.add(info, bytes);
    } finally {
      thread.busy--;
    }
  }

  /** Notes that a thread has allocated in a native library, if only blocks that are gone again. */
  public static void noteAllocating(Thread thread) {
    WatchScope watch = ThreadRegistry.scopeOf(thread);
    if (watch == null) {
      ThreadRegistry.noteUnwatched(thread);
    } else if (watch.rules.has(WatchRules.Option.EXTERNAL)) {
      watch.heap.external.nativeActivity.incrementAndGet();
    }
  }

  /** Enters a block that a thread has allocated a moment ago. Returns null if it is no test's. */
  public static @Nullable ExternalBlock enter(
      Thread thread, AllocationKind kind, AllocationStack stack, long bytes) {
    WatchScope watch = ThreadRegistry.scopeOf(thread);
    if (watch == null
        || !watch.rules.has(WatchRules.Option.EXTERNAL)
        || Attribution.isExcused(watch, stack, kind.api())) {
      return null;
    }
    watch.heap.external.nativeActivity.incrementAndGet();
    return watch.heap.external.add(Attribution.describeFor(thread, watch, kind, stack), bytes);
  }

  /**
   * Numbers a request that the calling thread is about to make, and tells whether it is to fail.
   */
  public static boolean refuses(
      AllocationKind kind, Supplier<@Nullable AllocationStack> stackIfItMayFail, long bytes) {
    WatchScope watch = watcher();
    Faults faults =
        watch != null && watch.rules.has(WatchRules.Option.FAIL_EXTERNAL)
            ? watch.activeFaults()
            : null;
    if (watch == null || faults == null) {
      return false;
    }
    ThreadState thread = ThreadState.current();
    thread.busy++;
    try {
      ThreadRegistry.hooks().reserveStack();
      AllocationStack stack = stackIfItMayFail.get();
      if (stack == null || Attribution.isExcused(watch, stack, null)) {
        return false;
      }
      AllocationInfo info = Attribution.describeFor(Thread.currentThread(), watch, kind, stack);
      boolean fails = faults.decide(bytes, info, false) != null;
      if (fails) {
        watch.heap.requests.countInjected(bytes);
      }
      return fails;
    } finally {
      thread.busy--;
    }
  }

  /**
   * Records an error of native code for the first of some threads that works for a test, or else
   * for the one test that is running. Returns false if there is none.
   *
   * @param allocatedAt the stack of its block
   */
  public static boolean recordFor(
      List<Thread> threads, AllocationStack allocatedAt, DiagnosedError error) {
    WatchScope watch =
        threads.stream()
            .map(ThreadRegistry::scopeOf)
            .filter(Objects::nonNull)
            .findFirst()
            .orElseGet(ThreadRegistry::onlyRunning);
    if (watch != null
        && watch.rules.has(WatchRules.Option.EXTERNAL)
        && !Attribution.isIgnored(watch, allocatedAt, null)) {
      error.chargeTo(watch);
      watch.heap.engine.errors.add(error);
    }
    return watch != null;
  }
}
