package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** What a test's heap knows of memory that lies outside it, and so is in none of its figures. */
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
  private static final int FIRST_PRUNING = 1024;

  private final Engine main;
  private final Set<ExternalBlock> live = new LinkedHashSet<>();
  private final List<Leak> collected = new ArrayList<>(0);
  private @Nullable Engine guarded;
  private long allocations;
  private long frees;
  private int pruneAt = FIRST_PRUNING;
  private final long feedStart;

  /** Rises whenever a native library is seen to have allocated for this ledger. */
  final AtomicLong nativeActivity = new AtomicLong();

  ExternalMemory(Engine main) {
    this.main = main;
    Feed source = feed;
    this.feedStart = source == null ? 0 : source.now();
  }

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

  private synchronized ExternalBlock add(AllocationInfo info, long bytes) {
    ExternalBlock block = new ExternalBlock(this, info, allocations++, bytes);
    if (live.size() >= pruneAt) {
      live.removeIf(ExternalBlock::isDisowned);
      pruneAt = 2 * live.size() + FIRST_PRUNING;
    }
    live.add(block);
    return block;
  }

  synchronized void remove(ExternalBlock block, boolean byCollector) {
    if (live.remove(block)) {
      frees++;
      if (byCollector && block.info.canLeak()) {
        collected.add(block.asLeak().asCollected());
      }
    }
  }

  /**
   * Returns a second, growing heap for memory whose accesses are to be checked although it is
   * accounted for elsewhere. Its errors are the test's; its blocks are never leaks of their own.
   */
  synchronized Engine guarded() {
    if (guarded == null) {
      HeapConfig config = new HeapConfig();
      config.routed = true;
      config.stacks = main.config.stacks;
      config.quarantine = main.config.quarantine;
      config.checkAccess = main.config.checkAccess;
      config.guards = main.config.guards;
      config.zeroOnAllocation = main.config.zeroOnAllocation;
      guarded = new Engine(config, main.errors);
      if (main.isRetired()) {
        guarded.retire();
      }
    }
    return guarded;
  }

  List<Leak> leaks(Predicate<AllocationInfo> counted, boolean mayCollect) {
    List<Leak> leaks = plainLeaks(counted);
    Feed source = feed;
    if (source != null && nativeActivity.get() > 0) {
      leaks.addAll(
          source.lost(
              block -> block.ledger == this && block.info.canLeak() && counted.test(block.info),
              heldByHandles(),
              mayCollect));
    }
    return leaks;
  }

  /** An object with a native handle is one leak, or none if its rule excuses it. */
  private long[] heldByHandles() {
    List<Supplier<long[]>> handles = new ArrayList<>();
    synchronized (this) {
      for (ExternalBlock block : live) {
        Supplier<long[]> addresses = block.nativeObjects;
        if (addresses != null && !block.isDisowned()) {
          handles.add(addresses);
        }
      }
    }
    return handles.stream().flatMapToLong(addresses -> LongStream.of(addresses.get())).toArray();
  }

  private synchronized List<Leak> plainLeaks(Predicate<AllocationInfo> counted) {
    List<Leak> leaks = new ArrayList<>(collected);
    for (ExternalBlock block : live) {
      if (block.info.api() != Api.NATIVE_LIBRARY && block.info.canLeak() && !block.isDisowned()) {
        leaks.add(block.asLeak());
      }
    }
    leaks.removeIf(leak -> !counted.test(leak.info()));
    return leaks;
  }

  synchronized long allocations() {
    return allocations;
  }

  synchronized long frees() {
    return frees;
  }

  void verify() {
    Feed source = feed;
    if (source != null) {
      source.verify(feedStart);
    }
    synchronized (this) {
      if (guarded != null) {
        guarded.verify();
      }
    }
  }

  Engine main() {
    return main;
  }

  void retire() {
    synchronized (this) {
      live.clear();
      collected.clear();
      if (guarded != null) {
        guarded.retire();
      }
    }
    if (allocations() > 0) {
      forgetters.forEach(Runnable::run);
    }
  }
}
