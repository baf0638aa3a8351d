package dev.tinyheap.agent.watch;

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
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What a test's heap knows of memory that lies outside it, and so is in none of its figures. */
public final class ExternalMemory {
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

  ExternalMemory(Engine main) {
    this.main = main;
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

  /** Returns the stack of a free, if a report could show it. */
  public static AllocationStack stackOfFree(Engine engine) {
    return Attribution.ofFree(engine);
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
      return watch.heap.external.add(info, bytes);
    } finally {
      thread.busy--;
    }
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

  synchronized List<Leak> leaks(Predicate<AllocationInfo> counted) {
    List<Leak> leaks = new ArrayList<>(collected);
    for (ExternalBlock block : live) {
      if (block.info.canLeak() && !block.isDisowned()) {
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

  synchronized void verify() {
    if (guarded != null) {
      guarded.verify();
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
