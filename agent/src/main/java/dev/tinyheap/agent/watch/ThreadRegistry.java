package dev.tinyheap.agent.watch;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FramePatterns;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** The running watches, and the threads that belong to them. */
public final class ThreadRegistry {
  /** Turns the hooks' work on and off. */
  public interface Switches {
    void set(boolean watching, boolean checking);
  }

  private static final int NOTED_THREADS = 8;

  private static final List<WatchScope> running = new CopyOnWriteArrayList<>();
  private static final Map<Thread, WatchScope> spawned = new ConcurrentHashMap<>();
  private static volatile @Nullable WatchScope everyThread;
  private static final AtomicLong started = new AtomicLong();

  private static volatile @Nullable Switches switches;

  private ThreadRegistry() {}

  public static void connect(Switches hooks) {
    switches = hooks;
  }

  static synchronized void add(WatchScope watch) {
    running.add(watch);
    started.incrementAndGet();
    refresh();
  }

  static synchronized void remove(WatchScope watch) {
    if (running.remove(watch)) {
      if (!spawned.isEmpty()) {
        spawned.values().removeIf(owner -> owner.orLiveAncestor() == null);
      }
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
    requireNonNull(switches).set(!running.isEmpty(), checking);
  }

  /** Returns the watch of a thread on which JUnit is not running a test. */
  public static @Nullable WatchScope of(Thread thread) {
    WatchScope parent = spawned.get(thread);
    WatchScope watch = parent == null ? null : parent.forBackgroundThread();
    WatchScope all = everyThread;
    return watch != null || all == null ? watch : all.forBackgroundThread();
  }

  public static void starting(Thread thread) {
    WatchScope watch = ThreadState.current().watch();
    if (watch != null && !servesEveryone(thread) && thread.getState() == Thread.State.NEW) {
      spawned.put(thread, watch);
    }
  }

  /** Any test may happen to be the one that starts such a thread, and all others then use it. */
  private static boolean servesEveryone(Thread thread) {
    return isJUnitWorker(thread)
        || (thread instanceof ForkJoinWorkerThread worker
            && worker.getPool() == ForkJoinPool.commonPool());
  }

  private static boolean isJUnitWorker(Thread thread) {
    return thread.getClass().getName().startsWith("org.junit.");
  }

  static boolean hasLiveThreads(TestHeap heap) {
    return spawned.entrySet().stream()
        .anyMatch(entry -> entry.getValue().heap == heap && entry.getKey().isAlive());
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
    if (!stack.isCalledByJdk() && !stack.isInClassInitializer()) {
      state.notedUpTo = newest;
      for (WatchScope watch : running) {
        FramePatterns ignore = watch.rules.ignore();
        if (watch.heap.unwatchedThreads.size() < NOTED_THREADS
            && (ignore == null || !stack.matches(ignore))) {
          watch.heap.unwatchedThreads.addIfAbsent(thread.getName());
        }
      }
    }
  }
}
