package dev.tinyheap.sweep.path;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Sorts the allocations and the probes of one run into {@link FailurePath}s, and keeps the first of
 * each.
 */
public final class PathFinder<T> {
  private static final int MAX_PATHS = 20_000;

  /** Where a path is found in the run. */
  public static final class Found<T> {
    public final List<Frame> frames;

    /** Its number among the places with the same key of a stack, from 1. */
    public final int occurrence;

    /** What was said of that place. */
    public final T detail;

    /** Whether fewer blocks were live later in the same call. */
    public boolean freesLater;

    /** Whether the same call went on to free any block, this one included. */
    private boolean freesAny;

    private Found(List<Frame> frames, int occurrence, T detail) {
      this.frames = frames;
      this.occurrence = occurrence;
      this.detail = detail;
    }
  }

  /** One call from test code into the library. */
  private static final class Call {
    final Object identity;
    final long liveAtStart;
    final Deque<Long> held = new ArrayDeque<>();
    final Map<Long, Integer> turns = new HashMap<>();
    final Set<Long> lastTurns = new HashSet<>();

    /** What is to be done once fewer than so many blocks are live. */
    final TreeMap<Long, List<Runnable>> awaitingFrees = new TreeMap<>();

    Call(Object identity, long liveAtStart) {
      this.identity = identity;
      this.liveAtStart = liveAtStart;
    }

    void onceBelow(long live, Runnable action) {
      awaitingFrees.computeIfAbsent(live, unused -> new ArrayList<>()).add(action);
    }

    void see(long live) {
      // Only the number of frees is known, so the newest blocks are taken to go first.
      while (held.size() > Math.max(0, live - liveAtStart)) {
        held.pop();
      }
      while (!awaitingFrees.isEmpty() && awaitingFrees.lastKey() > live) {
        requireNonNull(awaitingFrees.pollLastEntry()).getValue().forEach(Runnable::run);
      }
    }
  }

  private final Map<FailurePath, Found<T>> paths = new LinkedHashMap<>();
  private final Map<FailurePath, Found<T>> spares = new LinkedHashMap<>();
  private final Map<FailurePath, Long> firstCallers = new HashMap<>();
  private final Map<Long, Integer> occurrences = new HashMap<>();
  private final Map<String, Call> callsByThread = new HashMap<>();

  /**
   * Notes an allocation that is about to be made.
   *
   * @param call equal for all places in one call from the test; null on a library's thread
   * @param live how many blocks are live
   */
  public synchronized void addAllocation(
      SplitStack stack, String thread, @Nullable Object call, long live, T detail) {
    Found<T> found = count(stack, stack.key(), detail);
    if (found == null) {
      return;
    }
    if (call == null) {
      // With no call to go by, what is live depends on the timing of other threads.
      paths.putIfAbsent(
          new FailurePath(
              stack.key(), found.occurrence == 1 ? FailurePath.FIRST_TURN : FailurePath.LATER_TURN),
          found);
      return;
    }
    Call current = enter(thread, call, live);
    int turn = current.turns.merge(stack.key(), 1, Integer::sum);
    FailurePath path =
        new FailurePath(
            stack.key(),
            requireNonNullElse(
                current.held.peek(), turn == 1 ? FailurePath.FIRST_TURN : FailurePath.LATER_TURN));
    Found<T> first = paths.putIfAbsent(path, found);
    boolean known = first != null;
    boolean spare =
        firstCallers.computeIfAbsent(path, unused -> stack.callerKey()) != stack.callerKey()
            && spares.putIfAbsent(path, found) == null;
    FailurePath last = new FailurePath(stack.key(), FailurePath.LAST_TURN);
    if (turn >= 3
        && known
        && (!paths.containsKey(last) || current.lastTurns.contains(stack.key()))) {
      current.lastTurns.add(stack.key());
      paths.put(last, found);
    }
    if (!known || spare || turn == 1) {
      current.onceBelow(live, () -> found.freesLater = true);
    }
    if (first == null) {
      current.onceBelow(live + 1, () -> found.freesAny = true);
    } else if (turn == 1) {
      // Where the first call freed nothing, any free is of an older block.
      addOnceBelow(first.freesAny ? current.liveAtStart : live + 1, current, stack.key(), found);
    }
    current.held.push(stack.key());
  }

  /**
   * Notes a probe, which is a path only where memory is at stake: the call holds a block, or goes
   * on to free one.
   */
  public synchronized void addProbe(
      SplitStack stack, String probe, String thread, @Nullable Object call, long live, T detail) {
    long key = FailurePath.stackAt(stack, probe);
    Found<T> found = count(stack, key, detail);
    if (found == null) {
      return;
    }
    if (call == null) {
      paths.putIfAbsent(new FailurePath(key, FailurePath.FIRST_TURN), found);
      return;
    }
    Call current = enter(thread, call, live);
    Long newest = current.held.peek();
    if (newest != null && paths.putIfAbsent(new FailurePath(key, newest), found) == null) {
      current.onceBelow(live, () -> found.freesLater = true);
    } else if (newest == null && current.turns.merge(key, 1, Integer::sum) == 1) {
      addOnceBelow(current.liveAtStart, current, key, found);
    }
  }

  private void addOnceBelow(long live, Call call, long stack, Found<T> found) {
    call.onceBelow(
        live,
        () -> {
          found.freesLater = true;
          paths.putIfAbsent(new FailurePath(stack, FailurePath.FREES_OLDER), found);
        });
  }

  private @Nullable Found<T> count(SplitStack stack, long key, T detail) {
    int occurrence = occurrences.merge(key, 1, Integer::sum);
    return stack.library().isEmpty() || paths.size() >= MAX_PATHS
        ? null
        : new Found<>(stack.library(), occurrence, detail);
  }

  private Call enter(String thread, Object call, long live) {
    Call current = callsByThread.get(thread);
    if (current == null || !current.identity.equals(call)) {
      current = new Call(call, live);
      callsByThread.put(thread, current);
    }
    current.see(live);
    return current;
  }

  /** Notes how many blocks are live as a call ends. */
  public synchronized void ended(String thread, Object call, long live) {
    Call current = callsByThread.get(thread);
    if (current != null && current.identity.equals(call)) {
      current.see(live);
    }
  }

  public synchronized Map<FailurePath, Found<T>> paths() {
    return new LinkedHashMap<>(paths);
  }

  /** Returns a second place for each path that another line of the test takes too. */
  public synchronized Map<FailurePath, Found<T>> spares() {
    return new LinkedHashMap<>(spares);
  }
}
