package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.AbstractHeap;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.FramePatterns;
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
  /**
   * Which allocations a watch takes, and which of them may be left unfreed.
   *
   * @param pools whether pools are seen at the level of their buffers
   */
  public record Rules(
      @Nullable FramePatterns ignore, boolean allThreads, boolean pools, boolean allowCollection) {}

  /** Code to run under a watch. */
  public interface Code<T extends @Nullable Object> {
    T run() throws Throwable;
  }

  final TestHeap heap;
  final Rules rules;
  private final @Nullable WatchScope parent;
  private final Faults faults;
  private final boolean armed;
  private final List<WatchScope> children = new CopyOnWriteArrayList<>();
  private volatile boolean ended;
  private volatile boolean settled;

  private WatchScope(
      @Nullable WatchScope parent, HeapConfig config, Rules rules, Faults faults, boolean armed) {
    this.heap = parent != null ? parent.heap : new TestHeap(new Engine(config), this);
    this.parent = parent;
    this.rules = rules;
    this.faults = faults;
    this.armed = armed;
  }

  /** Starts a watch with a heap of its own. The agent must be installed. */
  public static WatchScope open(HeapConfig config, Rules rules, Faults faults) {
    WatchScope watch = new WatchScope(null, config, rules, faults, false);
    ThreadRegistry.add(watch);
    return watch;
  }

  /** Starts a watch that shares this one's heap. */
  public WatchScope child(Rules childRules, Faults childFaults, boolean childArmed) {
    WatchScope child =
        new WatchScope(this, heap.engine.config, childRules, childFaults, childArmed);
    children.add(child);
    if (childRules.allThreads && !rules.allThreads) {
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

  public AbstractHeap heap() {
    return heap;
  }

  public Faults faults() {
    return faults;
  }

  /** Returns the blocks of this watch and those below it that the rules want freed. */
  public List<Engine.Leak> leaks() {
    return heap.engine.leaks(
        origin ->
            answersFor(origin.owner())
                && !(rules.allowCollection && origin.api() == Api.DIRECT_BUFFER));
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
