package dev.tinyheap.core.test;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Blame;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.Pattern;

/** Gives other threads a moment to free what a test has left, unless that is in vain. */
public final class LateFrees {
  private static final long WAIT_MILLIS = 200;
  private static final long WAIT_FOR_OWN_THREADS_MILLIS = 1000;

  /** Threads of the JVM and of test runners, which free nothing for a test. */
  private static final Pattern BYSTANDERS =
      Pattern.compile(
          "main|Common-Cleaner|Cleaner-\\d+|Java NIO Cleaner|VirtualThread-unblocker|DestroyJavaVM|process reaper.*"
              + "|surefire-.*|junit-.*|tinyheap-.*|Test worker|.* to /.* workers.*|Monitor Ctrl-Break|JFR .*|JDWP .*");

  /** By the length of a full wait, the leaks that it has not cured. */
  private final Map<Long, Set<String>> outlastedBy = new ConcurrentHashMap<>();

  /** The leaks that a wait has cured. */
  private final Set<String> cured = ConcurrentHashMap.newKeySet();

  /** Returns what still leaks. {@code millis} may be {@link HeapConfig#UNSET}. */
  List<Leak> await(WatchScope watch, long millis, TestName test) {
    List<Leak> leaks = watch.leaks();
    if (leaks.isEmpty()) {
      return leaks;
    }
    Set<String> before = keysOf(leaks, test);
    Set<String> outlasted =
        outlastedBy.computeIfAbsent(millis, unused -> ConcurrentHashMap.newKeySet());
    if (before.isEmpty()
        || (outlasted.containsAll(before) && Collections.disjoint(before, cured))) {
      return leaks;
    }
    boolean fullWait = waitOut(watch, millis);
    // The last thread may have freed and ended since the first look.
    leaks = watch.leaks();
    Set<String> after = keysOf(leaks, test);
    if (fullWait) {
      outlasted.addAll(after);
    }
    before.removeAll(after);
    cured.addAll(before);
    return leaks;
  }

  /** Returns false if it did not take the whole time. */
  public static boolean waitOut(WatchScope watch, long millis) {
    if (watch.nativeActivity() > 0) {
      watch.leaks(); // This lets the garbage collector free what is its to free.
    }
    long start = System.nanoTime();
    boolean interrupted = Thread.interrupted();
    try {
      for (long frees = -1; ; ) {
        boolean ownThreads = !watch.liveThreads().isEmpty();
        if (!ownThreads && !anyOtherThreadMayFree()) {
          return false;
        }
        if (frees != watch.frees()) {
          frees = watch.frees();
          if (watch.leaks().stream().allMatch(Leak::collected)) {
            return false;
          }
        }
        long limit =
            millis != HeapConfig.UNSET
                ? millis
                : ownThreads ? WAIT_FOR_OWN_THREADS_MILLIS : WAIT_MILLIS;
        if (TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start) >= limit) {
          return limit >= WAIT_MILLIS;
        }
        LockSupport.parkNanos(1_000_000);
        interrupted |= Thread.interrupted();
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static boolean anyOtherThreadMayFree() {
    ThreadGroup system = LiveThreads.systemGroup();
    for (Thread thread : LiveThreads.all()) {
      if (thread != Thread.currentThread()
          && thread.getThreadGroup() != system
          && !isBystander(thread)) {
        return true;
      }
    }
    return false;
  }

  private static boolean isBystander(Thread thread) {
    if (thread instanceof ForkJoinWorkerThread worker
        && worker.getPool() == ForkJoinPool.commonPool()) {
      return worker.getPool().isQuiescent();
    }
    return thread.getClass().getName().startsWith("org.junit.")
        || BYSTANDERS.matcher(thread.getName()).matches();
  }

  private static Set<String> keysOf(List<Leak> leaks, TestName test) {
    Set<String> keys = new HashSet<>();
    for (LeakGroup group : LeakGroup.of(leaks)) {
      if (group.collected() < group.blocks()) {
        List<String> place = Blame.ofAllocation(group.allocatedAt(), test.testClass()).place();
        keys.add(group.api() + " " + (place.isEmpty() ? test.method() : place));
      }
    }
    return keys;
  }
}
