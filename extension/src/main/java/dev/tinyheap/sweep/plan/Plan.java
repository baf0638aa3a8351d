package dev.tinyheap.sweep.plan;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Has each failure path tried once, with the cheapest test that takes it. A build may hand a JVM
 * its classes one by one, so a plan outlasts its tests.
 */
public final class Plan {
  /** A path that a test leaves in doubt is tried so often in all. */
  private static final int TRIES_A_PATH = 6;

  /**
   * The ordinary run cannot tell a test's loop from a library's, so a path that it suggests may not
   * exist. After so many tests have not had it, only quick ones are still asked.
   */
  private static final int MISSES = 3;

  /**
   * A test that leaks anyway says little, and among equals the one that reaches most saves runs.
   */
  private static final Comparator<Candidate> BEST_FIRST =
      Comparator.comparing(Candidate::leaks)
          .thenComparingInt(Candidate::slowness)
          .thenComparingInt(Candidate::size)
          .thenComparingInt(test -> -test.paths().size())
          .thenComparing(Candidate::id);

  /** A test that has been handed to a worker. */
  private static final class Turn {
    /** Those that it is thought to take, until its survey tells. */
    Set<FailurePath> paths;

    /** Whether it has left one to a better test, which may not settle it. */
    boolean yielded;

    boolean over;

    Turn(Candidate test) {
      paths = test.paths().keySet();
    }
  }

  private final @Nullable FramePatterns only;
  private final Set<ErrorKind> errors;
  private final NavigableMap<Candidate, Turn> turns = new TreeMap<>(BEST_FIRST);
  private final Deque<Candidate> waiting = new ArrayDeque<>();
  private final Set<FailurePath> taken = new HashSet<>();
  private final Map<FailurePath, Integer> tries = new HashMap<>();
  private final Map<FailurePath, Integer> misses = new HashMap<>();

  /** Of one method's repetitions that allocate alike, the first stands for all. */
  private final Map<List<Object>, String> firstOfItsKind = new HashMap<>();

  private final Set<Long> surveyedStacks = new HashSet<>();
  private final Set<Long> hungStacks = new HashSet<>();
  private final Map<Frame, Boolean> wantedFrames = new HashMap<>();

  /** {@code only} picks the frames below which allocations are failed; null picks all. */
  public Plan(@Nullable FramePatterns only, Set<ErrorKind> errors) {
    this.errors = errors;
    this.only = only;
  }

  public synchronized void add(List<Candidate> tests) {
    tests.stream().sorted(BEST_FIRST).forEach(waiting::add);
  }

  public synchronized int waitingTests() {
    return waiting.size();
  }

  /**
   * Returns the next test that may have something new to show, or null. Then {@link #finish} it.
   */
  public synchronized @Nullable Candidate next() {
    Candidate test = poll();
    while (test != null && !mayHaveNews(test)) {
      test = poll();
    }
    if (test != null) {
      turns.put(test, new Turn(test));
    }
    return test;
  }

  /** A test that has yielded comes again once all better ones are done. */
  private @Nullable Candidate poll() {
    Map.Entry<Candidate, Turn> best = turns.firstEntry();
    if (best == null || !best.getValue().over) {
      return waiting.poll();
    }
    turns.remove(best.getKey());
    return best.getKey();
  }

  public synchronized void finish(Candidate test) {
    Turn turn = turns.get(test);
    if (turn != null && turn.yielded) {
      turn.over = true;
    } else {
      turns.remove(test);
    }
  }

  private boolean mayHaveNews(Candidate test) {
    // Only a worker has probes, so the ordinary run says nothing of where other errors could
    // strike.
    boolean mayHaveProbes =
        !errors.equals(Set.of(ErrorKind.ALLOCATION))
            && test.paths().values().stream().flatMap(List::stream).anyMatch(this::wants)
            && firstOfItsKind
                .computeIfAbsent(
                    List.of(test.name().method(), test.paths().keySet()), unused -> test.id())
                .equals(test.id());
    return mayHaveProbes
        || test.hasUnseenSetUp()
        || test.paths().entrySet().stream()
            .anyMatch(
                path ->
                    errors.contains(ErrorKind.ALLOCATION)
                        && isOpen(path.getKey(), path.getValue())
                        && (test.slowness() == 0
                            || misses.getOrDefault(path.getKey(), 0) < MISSES));
  }

  private boolean isOpen(FailurePath path, List<Frame> frames) {
    return !taken.contains(path)
        && !hungStacks.contains(path.stack())
        && frames.stream().anyMatch(this::wants);
  }

  public synchronized boolean wants(Frame frame) {
    FramePatterns patterns = only;
    return patterns == null
        || wantedFrames.computeIfAbsent(
            frame, unused -> patterns.matchAny(List.of(frame.element())));
  }

  /** Is told where a test really allocates when a worker runs it. */
  public synchronized void surveyed(Candidate test, List<Target> targets) {
    Set<FailurePath> found = targets.stream().map(Target::path).collect(Collectors.toSet());
    Turn turn = turns.get(test);
    if (turn != null) {
      turn.paths = found;
    }
    found.forEach(path -> surveyedStacks.add(path.stack()));
    test.paths().keySet().stream()
        .filter(path -> !found.contains(path))
        .forEach(path -> misses.merge(path, 1, Integer::sum));
  }

  /**
   * Tells whether the ordinary run saw a stack in this test that no worker has, as of a cold pool.
   */
  public synchronized boolean hasUnseenStack(Candidate test) {
    return test.paths().entrySet().stream()
        .anyMatch(
            path ->
                !surveyedStacks.contains(path.getKey().stack())
                    && isOpen(path.getKey(), path.getValue()));
  }

  /**
   * Returns false if the target's path is not to be tried, or has been. What a failure leads to
   * depends on the test, so a path goes to the best one, not to the one whose worker is first.
   */
  public synchronized boolean take(Candidate test, Target target) {
    if (!errors.contains(target.kind())) {
      return false;
    }
    if (turns.headMap(test).values().stream()
        .anyMatch(turn -> turn.paths.contains(target.path()))) {
      requireNonNull(turns.get(test)).yielded = true;
      return false;
    }
    return isOpen(target.path(), target.frames()) && taken.add(target.path());
  }

  /** Leaves a path to the next test that takes it. */
  public synchronized void giveBack(Target target) {
    if (tries.merge(target.path(), 1, Integer::sum) < TRIES_A_PATH) {
      taken.remove(target.path());
    }
  }

  public synchronized void hung(Target target) {
    hungStacks.add(target.path().stack());
  }

  /** Drops the waiting tests, and returns the stacks in them that have not been tried. */
  public synchronized Collection<List<Frame>> giveUp() {
    Set<Long> tried = taken.stream().map(FailurePath::stack).collect(Collectors.toSet());
    Map<Long, List<Frame>> untried = new HashMap<>();
    waiting.addAll(turns.keySet());
    turns.clear();
    for (Candidate test : waiting) {
      test.paths()
          .forEach(
              (path, frames) -> {
                if (isOpen(path, frames) && !tried.contains(path.stack())) {
                  untried.put(path.stack(), frames);
                }
              });
    }
    waiting.clear();
    return untried.values();
  }
}
