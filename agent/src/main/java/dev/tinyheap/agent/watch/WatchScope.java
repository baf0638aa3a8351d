package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Omissions;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import java.lang.ref.WeakReference;
import java.lang.reflect.Method;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/**
 * A stretch of a test run during which allocations go to a heap. Scopes form a tree: a class, its
 * tests with their fixtures, and their bodies. A child shares its parent's heap or has its own.
 * Only bodies are armed with faults.
 */
public final class WatchScope {
  /** Code to run under a scope. */
  public interface Code<T extends @Nullable Object> {
    T run() throws Throwable;
  }

  /** The owner of what a thread-local variable's initial value allocates. */
  record ThreadOwned(WatchScope scope, WeakReference<Thread> thread, @Nullable Object variable)
      implements AllocationInfo.Keeper {
    @Override
    public boolean mayStillKeep() {
      Thread keeper = thread.get();
      return keeper != null
          && keeper.isAlive()
          && (variable == null || Attribution.hasValue(keeper, variable));
    }
  }

  /** How many allocations a heap had seen at some time: its own, and those of external memory. */
  public record Moment(long inHeap, long external) {
    public boolean isBefore(Leak leak) {
      return leak.serial()
          >= (leak.info().kind().backing() == AllocationKind.Backing.EXTERNAL ? external : inHeap);
    }
  }

  final TestHeap heap;
  final WatchRules rules;

  // These choose the quickest way to take a stack. Races on them only spoil a guess.
  int allocationsSeen;
  AllocationStack latestStack = AllocationStack.NONE;

  /** The test method that runs under this scope, for its other threads to know. */
  volatile @Nullable Method entry;

  private final @Nullable WatchScope parent;
  private final Faults faults;
  private final boolean armed;
  private final List<WatchScope> children = new CopyOnWriteArrayList<>();

  /** What had gone wrong on a shared heap before this scope began. */
  private final List<DiagnosedError> earlierErrors;

  private volatile @Nullable Object attachment;
  private volatile @Nullable Faults fixtureFaults;
  private volatile boolean hadSiblings;
  private volatile boolean ended;
  private volatile boolean settled;
  private volatile boolean keepsHeap;

  private WatchScope(
      @Nullable WatchScope parent, HeapConfig config, WatchRules rules, Faults faults) {
    this.heap = new TestHeap(new Engine(config), this);
    this.parent = parent;
    this.rules = rules;
    this.faults = faults;
    this.armed = false;
    this.earlierErrors = List.of();
  }

  private WatchScope(WatchScope parent, WatchRules rules, Faults faults, boolean armed) {
    this.heap = parent.heap;
    this.parent = parent;
    this.rules = rules;
    this.faults = faults;
    this.armed = armed;
    this.earlierErrors = heap.engine.errors.peek();
  }

  /** Starts a scope with a heap of its own. The agent must be installed. */
  public static WatchScope open(HeapConfig config, WatchRules rules, Faults faults) {
    ExternalMemory.catchUp();
    WatchScope watch = new WatchScope(null, config, rules, faults);
    ThreadRegistry.add(watch);
    ThreadRegistry.tellFeed();
    ExternalMemory.begin(watch);
    return watch;
  }

  /** Returns the scope that the calling thread works for. */
  public static @Nullable WatchScope current() {
    return ThreadState.current().watch();
  }

  /** Starts a scope with a heap of its own, for which this one's threads work meanwhile. */
  public WatchScope openWithin(HeapConfig config, WatchRules childRules, Faults childFaults) {
    ExternalMemory.catchUp();
    WatchScope child = new WatchScope(this, config, childRules, childFaults);
    ThreadRegistry.add(child);
    ExternalMemory.begin(child);
    return adopt(child);
  }

  /** Starts a scope that shares this one's heap. */
  public WatchScope child(WatchRules childRules, Faults childFaults) {
    ExternalMemory.catchUp();
    WatchScope child = new WatchScope(this, childRules, childFaults, false);
    if (childRules.has(WatchRules.Option.ALL_THREADS)
        && !rules.has(WatchRules.Option.ALL_THREADS)) {
      ThreadRegistry.add(child);
    }
    return adopt(child);
  }

  /** Starts the child in which this scope's faults are injected. */
  public WatchScope armedChild() {
    ExternalMemory.catchUp();
    return adopt(new WatchScope(this, rules, faults, true));
  }

  private WatchScope adopt(WatchScope child) {
    synchronized (this) {
      for (WatchScope sibling : children) {
        sibling.hadSiblings = true;
        child.hadSiblings = true;
      }
      children.add(child);
    }
    ThreadRegistry.tellFeed();
    return child;
  }

  /** Keeps something for whoever finds this scope, or one below it, through {@link #current}. */
  public void attach(Object value) {
    attachment = value;
  }

  public @Nullable Object attachment() {
    Object own = attachment;
    return own != null || parent == null ? own : parent.attachment();
  }

  /**
   * Runs code on this thread under this scope.
   *
   * @param entry the test method that the code calls, if any: stack walks can stop there
   */
  public <T extends @Nullable Object> T call(@Nullable Method entry, Code<T> code)
      throws Throwable {
    Runnable leave = enter(entry);
    try {
      return code.run();
    } finally {
      leave.run();
    }
  }

  /** Like {@link #call}, for code that a hook cannot wrap. Returns what ends it. */
  public Runnable enter(@Nullable Method entry) {
    ThreadState thread = ThreadState.current();
    WatchScope before = thread.bound;
    Method entryBefore = thread.entry;
    thread.bind(this);
    thread.entry = entry;
    this.entry = entry != null ? entry : this.entry;
    if (before == null) {
      thread.beginTest();
    }
    return () -> {
      thread.bind(before);
      thread.entry = entryBefore;
    };
  }

  /** Makes this thread work for a scope, or for none, and returns what undoes that. */
  public static Runnable bindThread(@Nullable WatchScope scope) {
    ThreadState thread = ThreadState.current();
    WatchScope before = thread.bound;
    thread.bind(scope);
    return () -> thread.bind(before);
  }

  /** Ends this scope and those below it. The one that a heap was made for retires it. */
  public void end() {
    if (ended) {
      return;
    }
    ExternalMemory.catchUp();
    ended = true;
    entry = null;
    children.forEach(WatchScope::end);
    Router.freeDeferred();
    ThreadRegistry.remove(this);
    if (parent != null) {
      parent.children.remove(this);
    }
    ThreadRegistry.tellFeed();
    if (ownsHeap()) {
      attachment = null; // A leaked block keeps its scope for good.
      if (!keepsHeap) {
        heap.retire();
      }
    }
  }

  /** Has this scope's blocks still followed after its end, and returns what ends that. */
  public Runnable keepHeap() {
    keepsHeap = true;
    return heap::retire;
  }

  public InspectableHeap heap() {
    return heap;
  }

  public Faults faults() {
    return faults;
  }

  public WatchRules rules() {
    return rules;
  }

  /** Returns the blocks of this scope and those below it that the rules want freed. */
  public List<Leak> leaks() {
    return leaksUpTo(rules.strictest(), true);
  }

  List<Leak> leaksUpTo(LeakRule strictest, boolean mayCollect) {
    Router.freeDeferred();
    return heap.leaks(
        info ->
            answersFor(scopeOf(info.owner())) && WatchRules.ruleOf(info).compareTo(strictest) <= 0,
        mayCollect);
  }

  /**
   * Like {@link #leaks}, with the handle of each where one is known. It starts no garbage
   * collection.
   */
  public List<Leak> leaksWithHandles() {
    return PoolRouter.withHandles(leaksUpTo(rules.strictest(), false));
  }

  /** Returns a number that rises from 0 as native libraries allocate for this scope's heap. */
  public long nativeActivity() {
    ExternalMemory.catchUp();
    return heap.external.nativeActivity.get();
  }

  public Moment now() {
    ExternalMemory.catchUp();
    return new Moment(heap.engine.allocations(), heap.external.allocations());
  }

  /** Returns what has gone unwatched or unchecked while this scope's heap was in use. */
  public Omissions omissions() {
    return heap.omissions;
  }

  /** Returns a number that changes whenever something in this scope's heap is freed. */
  public long frees() {
    ExternalMemory.catchUp();
    return heap.frees();
  }

  /** Counts the blocks of this scope's heap and its external memory, whoever must free them. */
  public long liveBlocks() {
    ExternalMemory.catchUp();
    return heap.engine.liveBlocks() + heap.external.allocations() - heap.external.frees();
  }

  /** Has requests in set-up and clean-up code, where this scope's own faults rest, go to these. */
  public void countFixturesWith(Faults counter) {
    fixtureFaults = counter;
  }

  /** Keeps this scope's leaks from being reported again by those above it. */
  public void settle() {
    settled = true;
  }

  /** Returns the running threads that were started under this heap. */
  public List<Thread> liveThreads() {
    return ThreadRegistry.threadsOf(heap);
  }

  /** Removes and returns the memory errors that this scope's test answers for. */
  public List<DiagnosedError> takeErrors() {
    heap.verifyAll();
    return takeKnownErrors();
  }

  /** Like {@link #takeErrors}, but does not first search the heap for damage. */
  public List<DiagnosedError> takeKnownErrors() {
    ExternalMemory.catchUp();
    return heap.engine.errors.take(this::answersFor);
  }

  /** On a shared heap, an error that is clearly no test's own goes to the only one that ran. */
  boolean answersFor(DiagnosedError error) {
    if (armed && parent != null) {
      return parent.answersFor(error);
    }
    return ownsHeap()
        || isAtOrAbove(scopeOf(error.owner()))
        || (!hadSiblings && !earlierErrors.contains(error));
  }

  private boolean answersFor(@Nullable WatchScope owner) {
    WatchScope watch = owner;
    while (watch != null && watch != this && !watch.settled) {
      watch = watch.parent;
    }
    return watch == this;
  }

  private boolean isAtOrAbove(@Nullable WatchScope other) {
    return other == this || (other != null && isAtOrAbove(other.parent));
  }

  private static @Nullable WatchScope scopeOf(@Nullable Object owner) {
    return owner instanceof ThreadOwned owned ? owned.scope : (WatchScope) owner;
  }

  private boolean ownsHeap() {
    return parent == null || parent.heap != heap;
  }

  boolean mayFailExternal() {
    return rules.has(WatchRules.Option.FAIL_EXTERNAL)
        || children.stream().anyMatch(WatchScope::mayFailExternal);
  }

  boolean isOutermost() {
    return parent == null;
  }

  @Nullable Faults armedFaults() {
    return armed ? faults : fixtureFaults;
  }

  /** Returns the faults that could count or fail a request now. */
  @Nullable Faults activeFaults() {
    Faults current = armedFaults();
    return current != null && current.isActive() ? current : null;
  }

  /** Returns the faults that apply to the calling thread's request, which has this stack. */
  @Nullable Faults faultsFor(AllocationStack stack) {
    Faults active = activeFaults();
    return active != null && stack.mayThrow() ? active : null;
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

  /** Returns the nearest scope, from this one upwards, that uses a heap. */
  @Nullable WatchScope nearestOn(TestHeap wanted) {
    return heap == wanted ? this : parent == null ? null : parent.nearestOn(wanted);
  }
}
