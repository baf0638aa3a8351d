package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.fault.Faults;
import java.lang.reflect.Method;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A stretch of a test run during which allocations go to a heap. Watches that share a heap form a
 * tree: a class, its tests with their fixtures, and their bodies. Only bodies are armed with
 * faults.
 */
public final class WatchScope {

  /** Code to run under a watch. */
  public interface Code<T extends @Nullable Object> {
    T run() throws Throwable;
  }

  final TestHeap heap;
  final WatchRules rules;
  private final @Nullable WatchScope parent;
  private final Faults faults;
  private final boolean armed;
  private final List<WatchScope> children = new CopyOnWriteArrayList<>();
  private volatile boolean ended;
  private volatile boolean settled;

  private WatchScope(HeapConfig config, WatchRules rules, Faults faults) {
    this.heap = new TestHeap(new Engine(config), this);
    this.parent = null;
    this.rules = rules;
    this.faults = faults;
    this.armed = false;
  }

  private WatchScope(WatchScope parent, WatchRules rules, Faults faults, boolean armed) {
    this.heap = parent.heap;
    this.parent = parent;
    this.rules = rules;
    this.faults = faults;
    this.armed = armed;
  }

  /** Starts a watch with a heap of its own. The agent must be installed. */
  public static WatchScope open(HeapConfig config, WatchRules rules, Faults faults) {
    WatchScope watch = new WatchScope(config, rules, faults);
    ThreadRegistry.add(watch);
    return watch;
  }

  /** Starts a watch that shares this one's heap. */
  public WatchScope child(WatchRules childRules, Faults childFaults) {
    return adopt(new WatchScope(this, childRules, childFaults, false));
  }

  /** Starts the child in which this scope's faults are injected. */
  public WatchScope armedChild() {
    return adopt(new WatchScope(this, rules, faults, true));
  }

  private WatchScope adopt(WatchScope child) {
    children.add(child);
    if (child.rules.has(WatchRules.Option.ALL_THREADS)
        && !rules.has(WatchRules.Option.ALL_THREADS)) {
      ThreadRegistry.add(child);
    }
    return child;
  }

  /**
   * Runs code on this thread under this watch.
   *
   * @param entry the test method that the code calls, if any: stack walks can stop there
   */
  public <T extends @Nullable Object> T call(@Nullable Method entry, Code<T> code)
      throws Throwable {
    ThreadState thread = ThreadState.current();
    WatchScope before = thread.bound;
    Method entryBefore = thread.entry;
    thread.bound = this;
    thread.entry = entry;
    if (before == null) {
      thread.beginTest();
    }
    try {
      return code.run();
    } finally {
      thread.bound = before;
      thread.entry = entryBefore;
    }
  }

  /** Ends this watch and those below it. The last to end retires the heap. */
  public void end() {
    if (ended) {
      return;
    }
    ended = true;
    children.forEach(WatchScope::end);
    ThreadRegistry.remove(this);
    if (parent != null) {
      parent.children.remove(this);
    } else {
      heap.engine.retire();
      PoolRouter.forget(heap.engine);
    }
  }

  public InspectableHeap heap() {
    return heap;
  }

  public Faults faults() {
    return faults;
  }

  /** Returns the blocks of this watch and those below it that the rules want freed. */
  public List<Leak> leaks() {
    return heap.engine.leaks(info -> answersFor(info.owner()) && rules.mustFree(info.kind()));
  }

  /** Keeps this watch's leaks from being reported again by those above it. */
  public void settle() {
    settled = true;
  }

  /** Tells whether a thread that was started under this heap is still running. */
  public boolean hasLiveThreads() {
    return ThreadRegistry.hasLiveThreads(heap);
  }

  /** Returns the names of threads that allocated under no watch while this heap was in use. */
  public List<String> unwatchedThreads() {
    return List.copyOf(heap.unwatchedThreads);
  }

  private boolean answersFor(@Nullable Object owner) {
    WatchScope watch = (WatchScope) owner;
    while (watch != null && watch != this && !watch.settled) {
      watch = watch.parent;
    }
    return watch == this;
  }

  @Nullable Faults armedFaults() {
    return armed ? faults : null;
  }

  @Nullable WatchScope orLiveAncestor() {
    WatchScope watch = this;
    while (watch != null && watch.ended) {
      watch = watch.parent;
    }
    return watch;
  }

  /** Finds whom a background thread works for: the running test, if there is just one. */
  @Nullable WatchScope forBackgroundThread() {
    WatchScope watch = orLiveAncestor();
    while (watch != null) {
      Iterator<WatchScope> below = watch.children.iterator();
      WatchScope only = below.hasNext() ? below.next() : null;
      if (only == null || below.hasNext()) {
        break;
      }
      watch = only;
    }
    return watch;
  }
}
