package dev.tinyheap.agent.watch;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** The running scopes, and the threads that belong to them. */
public final class ThreadRegistry {
  private static final List<WatchScope> running = new CopyOnWriteArrayList<>();
  private static final WeakIdentityMap<Thread, WatchScope> spawned = new WeakIdentityMap<>();
  private static final WeakIdentityMap<Object, WatchScope> tasks = new WeakIdentityMap<>();
  private static final WeakIdentityMap<Thread, ThreadState> states = new WeakIdentityMap<>();
  private static final AtomicLong started = new AtomicLong();
  private static volatile @Nullable WatchScope everyThread;

  @SuppressWarnings("NullAway.Init") // Set before any hook is woven in.
  private static Hooks hooks;

  private ThreadRegistry() {}

  public static synchronized void connect(Hooks installed) {
    hooks = installed;
  }

  static Hooks hooks() {
    return hooks;
  }

  static synchronized void add(WatchScope watch) {
    running.add(watch);
    started.incrementAndGet();
    refresh();
  }

  static synchronized void remove(WatchScope watch) {
    if (running.remove(watch)) {
      spawned.removeValues(owner -> owner.orLiveAncestor() == null);
      tasks.removeValues(owner -> owner.orLiveAncestor() == null);
      refresh();
    }
  }

  private static void refresh() {
    WatchScope all = null;
    boolean checking = false;
    for (WatchScope watch : running) {
      all = watch.rules.has(WatchRules.Option.ALL_THREADS) ? watch : all;
      checking |= watch.heap.engine.config.checkAccess;
    }
    everyThread = all;
    hooks.set(!running.isEmpty(), checking);
  }

  /** Follows each change of the scopes. */
  static void tellFeed() {
    ExternalMemory.Feed feed = ExternalMemory.feed;
    if (feed != null) {
      synchronized (ThreadRegistry.class) {
        feed.scopesChanged(
            !running.isEmpty(), running.stream().anyMatch(WatchScope::mayFailExternal));
      }
    }
  }

  /** Lets {@link #scopeOf} find the calling thread's state. */
  static void noteState(ThreadState state) {
    if (!state.isRegistered) {
      states.put(Thread.currentThread(), state);
      state.isRegistered = true;
    }
  }

  /** Returns the scope that any thread works for. It knows only the bindings since a feed began. */
  static @Nullable WatchScope scopeOf(Thread thread) {
    ThreadState state = states.get(thread);
    WatchScope bound = state == null ? null : state.bound;
    return bound != null ? bound.orLiveAncestor() : of(thread);
  }

  static boolean isAnyRunning() {
    return !running.isEmpty();
  }

  /** Tells whether a test that is running has had a failure injected. */
  public static boolean hasInjected() {
    return running.stream().anyMatch(watch -> watch.heap.summary().injectedFailures() > 0);
  }

  /** Returns the test that is running, if there is just one. */
  static @Nullable WatchScope onlyRunning() {
    List<WatchScope> outermost = running.stream().filter(WatchScope::isOutermost).toList();
    return outermost.size() == 1 ? outermost.get(0).forBackgroundThread() : null;
  }

  /** Returns the scope of a thread on which JUnit is not running a test. */
  public static @Nullable WatchScope of(Thread thread) {
    WatchScope starter = spawned.get(thread);
    WatchScope own = starter == null ? null : starter.forBackgroundThread();
    WatchScope all = everyThread;
    return all == null || (own != null && own.heap == all.heap) ? own : all.forBackgroundThread();
  }

  public static void starting(Thread thread) {
    WatchScope watch = ThreadState.current().watch();
    if (watch != null && !servesEveryone(thread)) {
      spawned.put(thread, watch);
    }
  }

  /** Any test may happen to be the one that starts such a thread, and all others then use it. */
  private static boolean servesEveryone(Thread thread) {
    return isJUnitWorker(thread)
        || (thread instanceof ForkJoinWorkerThread worker
            && worker.getPool() == ForkJoinPool.commonPool());
  }

  public static boolean isJUnitWorker(Thread thread) {
    return thread.getClass().getName().startsWith("org.junit.");
  }

  /** Notes that one of JUnit's workers has made or handed over a fork-join task. */
  public static void claim(Object task) {
    WatchScope watch = ThreadState.current().bound;
    if (watch != null) {
      tasks.put(task, watch);
    }
  }

  /**
   * Makes one of JUnit's workers work for a task's own test, or for none: while it waits in one
   * test, it steals the tasks of others. Returns what undoes that.
   */
  public static Runnable beginTask(Object task) {
    return WatchScope.bindThread(tasks.remove(task));
  }

  /** Returns the running threads that were started under a heap. */
  static List<Thread> threadsOf(TestHeap heap) {
    List<Thread> threads = new ArrayList<>();
    spawned.forEach(
        (thread, watch) -> {
          if (watch.heap == heap && thread.isAlive()) {
            threads.add(thread);
          }
        });
    return threads;
  }

  /** Tells the running tests that a thread has allocated where none of them looks. */
  static void noteUnwatched(Thread thread) {
    if (states.get(thread) == null && !isJUnitWorker(thread)) {
      running.forEach(watch -> watch.heap.omissions.noteThread(thread.getName()));
    }
  }

  /** Tells the running tests, once each, that this thread allocates where none of them looks. */
  static void noteUnwatched(ThreadState state) {
    long newest = started.get();
    Thread thread = Thread.currentThread();
    if (running.isEmpty()
        || state.runsTests
        || state.notedUpTo == newest
        || isJUnitWorker(thread)) {
      return;
    }
    AllocationStack stack = AllocationStack.capture();
    if (!stack.isCalledByJdk() && !stack.isIn(CallContext.INITIALIZER)) {
      state.notedUpTo = newest;
      for (WatchScope watch : running) {
        FramePatterns ignore = watch.rules.ignore();
        if (ignore == null || !stack.matches(ignore)) {
          watch.heap.omissions.noteThread(thread.getName());
        }
      }
    }
  }
}
