package dev.tinyheap.heap.check;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.LongAdder;

/** What has gone unwatched or unchecked while one heap was in use, so that a report can say so. */
public final class Omissions {
  private static final int NOTED_THREADS = 8;

  private final CopyOnWriteArrayList<String> threads = new CopyOnWriteArrayList<>();
  private final CopyOnWriteArrayList<String> blindSpots = new CopyOnWriteArrayList<>();
  private final Map<String, LongAdder> unchecked = new ConcurrentHashMap<>();

  /**
   * Counts something that was seen but not checked, for the summary of the run.
   *
   * @param what a plural that follows the count, and says how to have them checked
   */
  public void count(String what) {
    unchecked.computeIfAbsent(what, unused -> new LongAdder()).increment();
  }

  /** Returns those counts, and starts them again. */
  public Map<String, Long> takeCounts() {
    Map<String, Long> counts = new HashMap<>();
    unchecked.forEach((what, count) -> counts.put(what, count.sumThenReset()));
    counts.values().removeIf(count -> count == 0);
    return counts;
  }

  /** Notes a thread that has allocated for no test. Only the first few are kept. */
  public void noteThread(String name) {
    if (threads.size() < NOTED_THREADS) {
      threads.addIfAbsent(name);
    }
  }

  public List<String> threads() {
    return List.copyOf(threads);
  }

  /** Fails the heap's test, because it has used memory that cannot be watched. */
  public void cannotWatch(String why) {
    blindSpots.addIfAbsent(why);
  }

  public List<String> blindSpots() {
    return List.copyOf(blindSpots);
  }
}
