package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The runs that have been made for one target. */
public record Evidence(Target target, Map<Evidence.Run, RunFacts> runs) {
  /** A traced run repeats a plain one, and follows the methods that had its leftovers. */
  public record Run(Mode mode, boolean traced) {}

  public Evidence(Target target) {
    this(target, Map.of());
  }

  public Evidence with(Run run, RunFacts facts) {
    Map<Run, RunFacts> more = new HashMap<>(runs);
    more.put(run, facts);
    return new Evidence(target, more);
  }

  @Nullable RunFacts plain(Mode mode) {
    return runs.get(new Run(mode, false));
  }

  @Nullable RunFacts traced(Mode mode) {
    return runs.get(new Run(mode, true));
  }

  /** Returns what the first run has injected. */
  public Injection injection() {
    return injectionOf(Mode.ONCE);
  }

  public Injection injectionOf(Mode mode) {
    return requireNonNull(requireNonNull(plain(mode)).injection());
  }

  /** Tells whether the test had to be woken in any run, which makes runs slow. */
  public boolean waited() {
    return runs.values().stream().anyMatch(facts -> facts.ending().waited() != Ending.Wait.NONE);
  }

  /** Returns the blocks that a traced run has to explain. */
  public List<Leftover> toTrace() {
    return Stream.of(
            plain(Mode.ONCE), plain(Mode.PERSISTENT), traced(Mode.ONCE), traced(Mode.PERSISTENT))
        .filter(Objects::nonNull)
        .flatMap(facts -> facts.leftovers().stream())
        .filter(this::needsTrace)
        .toList();
  }

  /**
   * Tells whether a traced run has left a block that it was not asked to trace, as happens when
   * threads race, or has met a wrapper whose {@code close} it did not follow.
   */
  public boolean isMissedBy(RunFacts traced) {
    Set<Long> asked = toTrace().stream().map(Leftover::key).collect(Collectors.toSet());
    return traced.leftovers().stream()
        .anyMatch(
            left ->
                left.isLost()
                    && (!asked.contains(left.key())
                        || left.hasWrapper(Leftover.Wrapper.State.UNKNOWN)));
  }

  /** A block that is still held says something only if the failed call was to free it. */
  private boolean needsTrace(Leftover left) {
    return left.isLost()
        || left.whereabouts() == Leftover.Whereabouts.LOST_OF_THOSE
        || (left.passedIn() && left.whereabouts() != Leftover.Whereabouts.LEAKS_ANYWAY)
        || (left.isHeld() && left.age() == Leftover.Age.IN_THE_CALL && target.freesLater());
  }

  /** Returns the run that a verdict needs next, or null if it has all. */
  public @Nullable Run nextRun() {
    return neededRuns().stream().filter(run -> !runs.containsKey(run)).findFirst().orElse(null);
  }

  private List<Run> neededRuns() {
    List<Run> needed = new ArrayList<>();
    addFailing(Mode.ONCE, needed);
    RunFacts once = plain(Mode.ONCE);
    // After any other error an object need not work, and a second one would be a coincidence.
    if (once == null
        || target.kind() != ErrorKind.ALLOCATION
        || once.ending().endsWorker()
        || once.ending().waited() != Ending.Wait.NONE) {
      return needed;
    }
    if (once.call().askedAgain()) {
      addFailing(Mode.PERSISTENT, needed);
    }
    if (once.call().repeatable()
        && once.call().first().threw()
        && !target.usualResult().threw()
        && once.harms().stream()
            .allMatch(harm -> harm.error() == null && harm.when() == Harm.When.IN_LATER_CALL)) {
      needed.add(new Run(Mode.RETRY, false));
      RunFacts retry = plain(Mode.RETRY);
      if (retry != null
          && (!retry.harms().isEmpty()
              || retry.ending().endsWorker()
              || (retry.ending().passed()
                  && !retry.unfreed().isEmpty()
                  && once.unfreed().isEmpty()))) {
        needed.add(new Run(Mode.TWICE, false));
      }
    }
    return needed;
  }

  private void addFailing(Mode mode, List<Run> needed) {
    needed.add(new Run(mode, false));
    RunFacts plain = plain(mode);
    if (plain != null && plain.leftovers().stream().anyMatch(this::needsTrace)) {
      needed.add(new Run(mode, true));
      RunFacts traced = traced(mode);
      if (traced != null && traced.leftovers().stream().anyMatch(Evidence::needsControl)) {
        needed.add(new Run(Mode.CONTROL, true));
      }
    }
  }

  /** A call has dropped one of the two, and only a control tells whether the wrapper matters. */
  private static boolean partsFromItsWrapper(Leftover left) {
    return left.hasWrapper(Leftover.Wrapper.State.OPEN)
        && left.holders().stream().anyMatch(holder -> holder.dropsWrapper() == holder.keeps());
  }

  /**
   * What nothing leads to any more was dropped, unless a call was given it, or was to release it.
   */
  private static boolean needsControl(Leftover left) {
    return left.whereabouts() == Leftover.Whereabouts.IN_RELEASED_OBJECT
        || left.whereabouts() == Leftover.Whereabouts.LOST_OF_THOSE
        || partsFromItsWrapper(left)
        || left.holders().stream()
            .anyMatch(holder -> holder.asArgument() || left.isHeld() || holder.isRelease());
  }
}
