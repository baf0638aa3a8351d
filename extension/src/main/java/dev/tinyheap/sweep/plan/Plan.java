package dev.tinyheap.sweep.plan;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayDeque;
import java.util.ArrayList;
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
import java.util.function.Consumer;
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

    /** Whether it has left one for the second round. */
    boolean postponed;

    Turn(Candidate test) {
      paths = test.paths().keySet();
    }
  }

  private final Set<ErrorKind> errors;
  private final boolean hasBudget;
  private final NavigableMap<Candidate, Turn> turns = new TreeMap<>(BEST_FIRST);
  private final Deque<Candidate> waiting = new ArrayDeque<>();
  private final List<Candidate> secondRound = new ArrayList<>();
  private final Set<FailurePath> taken = new HashSet<>();
  private final Map<FailurePath, Integer> tries = new HashMap<>();
  private final Map<FailurePath, Integer> misses = new HashMap<>();

  /** Of one method's repetitions that allocate alike, the first stands for all. */
  private final Map<List<Object>, String> firstOfItsKind = new HashMap<>();

  private final Set<Long> surveyedStacks = new HashSet<>();
  private final Set<Long> hungStacks = new HashSet<>();
  private final Set<Frame> takenLines = new HashSet<>();
  private @Nullable Selection selection;

  /** Under a budget, a first round tries only paths with a new line of the project's own. */
  private boolean inFirstRound;

  public Plan(Set<ErrorKind> errors, boolean hasBudget) {
    this.errors = errors;
    this.hasBudget = hasBudget;
  }

  /** Returns the tests in the order in which they will be handed out. */
  public synchronized List<Candidate> add(List<Candidate> tests, Selection wanted) {
    selection = wanted;
    inFirstRound = hasBudget;
    List<Candidate> ordered = tests.stream().filter(this::mayHaveNews).sorted(BEST_FIRST).toList();
    waiting.addAll(ordered);
    return ordered;
  }

  /**
   * Returns the next test that may have something new to show, or null. Then {@link #finish} it.
   *
   * @param skipped is told of those that have nothing
   */
  public synchronized @Nullable Candidate next(Consumer<Candidate> skipped) {
    for (Candidate test = poll(); test != null; test = poll()) {
      if (inFirstRound && wanted().stacksOf(test).stream().noneMatch(this::hasNewOwnLine)) {
        secondRound.add(test);
      } else if (mayHaveNews(test)) {
        turns.put(test, new Turn(test));
        return test;
      } else {
        skipped.accept(test);
      }
    }
    return null;
  }

  /** A test that has yielded comes again once all better ones are done. */
  private @Nullable Candidate poll() {
    Map.Entry<Candidate, Turn> best = turns.firstEntry();
    if (best != null && best.getValue().over) {
      turns.remove(best.getKey());
      return best.getKey();
    }
    if (waiting.isEmpty()) {
      inFirstRound = false;
      secondRound.stream().sorted(BEST_FIRST).forEach(waiting::add);
      secondRound.clear();
    }
    return waiting.poll();
  }

  public synchronized void finish(Candidate test) {
    Turn turn = turns.get(test);
    if (turn != null && turn.yielded) {
      turn.over = true;
    } else if (turns.remove(test) != null && requireNonNull(turn).postponed) {
      secondRound.add(test);
    }
  }

  private Selection wanted() {
    return requireNonNull(selection);
  }

  private boolean hasNewOwnLine(List<Frame> path) {
    return path.stream().anyMatch(frame -> !takenLines.contains(frame) && wanted().isOwn(frame));
  }

  private boolean mayHaveNews(Candidate test) {
    // Only a worker has probes, so the ordinary run says nothing of where other errors could
    // strike.
    boolean mayHaveProbes =
        !errors.equals(Set.of(ErrorKind.ALLOCATION))
            && !wanted().stacksOf(test).isEmpty()
            && firstOfItsKind
                .computeIfAbsent(
                    List.of(test.name().method(), test.paths().keySet()), unused -> test.id())
                .equals(test.id());
    return mayHaveProbes
        || (test.hasUnseenSetUp() && wanted().mayWantSetUpOf(test))
        || test.paths().entrySet().stream()
            .anyMatch(
                path ->
                    errors.contains(ErrorKind.ALLOCATION)
                        && isOpen(test, path.getKey(), path.getValue())
                        && (test.slowness() == 0
                            || misses.getOrDefault(path.getKey(), 0) < MISSES));
  }

  private boolean isOpen(Candidate test, FailurePath path, List<Frame> frames) {
    return !taken.contains(path)
        && !hungStacks.contains(path.stack())
        && wanted().wants(test, frames);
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
    return errors.contains(ErrorKind.ALLOCATION)
        && test.paths().entrySet().stream()
            .anyMatch(
                path ->
                    !surveyedStacks.contains(path.getKey().stack())
                        && isOpen(test, path.getKey(), path.getValue()));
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
    if (!isOpen(test, target.path(), target.frames())) {
      return false;
    }
    if (inFirstRound && !hasNewOwnLine(target.frames())) {
      requireNonNull(turns.get(test)).postponed = true;
      return false;
    }
    takenLines.addAll(target.frames());
    return taken.add(target.path());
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
    waiting.addAll(secondRound);
    turns.clear();
    secondRound.clear();
    for (Candidate test : waiting) {
      test.paths()
          .forEach(
              (path, frames) -> {
                if (errors.contains(ErrorKind.ALLOCATION)
                    && isOpen(test, path, frames)
                    && !tried.contains(path.stack())) {
                  untried.put(path.stack(), frames);
                }
              });
    }
    waiting.clear();
    return untried.values();
  }
}
