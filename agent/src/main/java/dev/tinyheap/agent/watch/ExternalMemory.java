package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** What a test's heap knows of memory that lies outside it, and so is in none of its figures. */
public final class ExternalMemory {
  private static final List<Consumer<WatchScope>> listeners = new CopyOnWriteArrayList<>();

  private final Engine main;
  private final Set<ExternalBlock> live = new LinkedHashSet<>();
  private final List<Leak> collected = new ArrayList<>(0);
  private @Nullable Engine guarded;
  private long allocations;
  private long frees;

  ExternalMemory(Engine main) {
    this.main = main;
  }

  /**
   * Has a source told of each outermost scope that checks external memory, before its code runs.
   */
  public static void onBegin(Consumer<WatchScope> listener) {
    listeners.add(listener);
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
    ThreadState thread = ThreadState.current();
    WatchScope watch = thread.busy > 0 ? null : thread.watch();
    if (watch == null || !watch.rules.has(WatchRules.Option.EXTERNAL)) {
      return null;
    }
    thread.busy++;
    try {
      ThreadRegistry.hooks().reserveStack();
      AllocationInfo info = Attribution.describe(thread, watch, kind, false);
      if (info == null) {
        return null;
      }
      Faults faults = watch.faultsFor(info.stack());
      if (faults != null && watch.rules.has(WatchRules.Option.FAIL_EXTERNAL)) {
        watch.heap.requests.injects(Operation.Kind.ALLOCATE, bytes, info, faults);
      }
      return watch.heap.external.add(info, bytes);
    } finally {
      thread.busy--;
    }
  }

  private synchronized ExternalBlock add(AllocationInfo info, long bytes) {
    ExternalBlock block = new ExternalBlock(this, info, allocations++, bytes);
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
      if (block.info.canLeak()) {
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

  synchronized void retire() {
    live.clear();
    collected.clear();
    if (guarded != null) {
      guarded.retire();
    }
  }
}
