package dev.tinyheap.sweep.path;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Sorts the allocations of one run into {@link FailurePath}s, and keeps the first of each. */
public final class PathFinder<T> {
  /**
   * Where a path is found in the run.
   *
   * @param occurrence its number among the allocations with this library stack, from 1
   * @param detail what was said of that allocation
   */
  public record Found<T>(List<Frame> frames, int occurrence, T detail) {}

  private static final int MAX_PATHS = 20_000;

  /** One call from test code into the library. */
  private static final class Call {
    final Object identity;
    final long liveAtStart;
    final Deque<Long> held = new ArrayDeque<>();
    final Map<Long, Integer> turns = new HashMap<>();
    final Set<Long> lastTurns = new HashSet<>();

    Call(Object identity, long liveAtStart) {
      this.identity = identity;
      this.liveAtStart = liveAtStart;
    }
  }

  private final Map<FailurePath, Found<T>> paths = new LinkedHashMap<>();
  private final Map<FailurePath, Found<T>> spares = new LinkedHashMap<>();
  private final Map<FailurePath, Long> firstCallers = new HashMap<>();
  private final Map<Long, Integer> occurrences = new HashMap<>();
  private final Map<String, Call> callsByThread = new HashMap<>();

  /**
   * Notes an allocation that is about to be made, and returns its occurrence.
   *
   * @param call equal for all allocations of one call from the test; null on a library's thread
   * @param live how many blocks are live
   */
  public synchronized int add(
      SplitStack stack, String thread, @Nullable Object call, long live, T detail) {
    int occurrence = occurrences.merge(stack.key(), 1, Integer::sum);
    if (stack.library().isEmpty() || paths.size() >= MAX_PATHS) {
      return occurrence;
    }
    Found<T> found = new Found<>(stack.library(), occurrence, detail);
    if (call == null) {
      // With no call to go by, what is live depends on the timing of other threads.
      paths.putIfAbsent(
          new FailurePath(
              stack.key(), occurrence == 1 ? FailurePath.FIRST_TURN : FailurePath.LATER_TURN),
          found);
      return occurrence;
    }
    Call current = callsByThread.get(thread);
    if (current == null || !current.identity.equals(call)) {
      current = new Call(call, live);
      callsByThread.put(thread, current);
    }
    // Only the number of frees is known, so the newest blocks are taken to go first.
    while (current.held.size() > Math.max(0, live - current.liveAtStart)) {
      current.held.pop();
    }
    int turn = current.turns.merge(stack.key(), 1, Integer::sum);
    long situation =
        Objects.requireNonNullElse(
            current.held.peek(), turn == 1 ? FailurePath.FIRST_TURN : FailurePath.LATER_TURN);
    FailurePath path = new FailurePath(stack.key(), situation);
    boolean known = paths.putIfAbsent(path, found) != null;
    if (firstCallers.computeIfAbsent(path, unused -> stack.callerKey()) != stack.callerKey()) {
      spares.putIfAbsent(path, found);
    }
    FailurePath last = new FailurePath(stack.key(), FailurePath.LAST_TURN);
    if (turn >= 3
        && known
        && (!paths.containsKey(last) || current.lastTurns.contains(stack.key()))) {
      current.lastTurns.add(stack.key());
      paths.put(last, found);
    }
    current.held.push(stack.key());
    return occurrence;
  }

  public synchronized Map<FailurePath, Found<T>> paths() {
    return new LinkedHashMap<>(paths);
  }

  /** Returns a second place for each path that another line of the test takes too. */
  public synchronized Map<FailurePath, Found<T>> spares() {
    return new LinkedHashMap<>(spares);
  }
}
