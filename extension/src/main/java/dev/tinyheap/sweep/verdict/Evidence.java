package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.facts.CallAllocation;
import dev.tinyheap.sweep.facts.Ending;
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

  /** Returns what the first run has failed. */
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
    return Stream.of(plain(Mode.ONCE), plain(Mode.PERSISTENT))
        .filter(Objects::nonNull)
        .flatMap(facts -> facts.leftovers().stream())
        .filter(LeakRules::needsTrace)
        .toList();
  }

  /** Returns the run that a verdict needs next, or null if it has all. */
  public @Nullable Run nextRun() {
    return neededRuns().stream().filter(run -> !runs.containsKey(run)).findFirst().orElse(null);
  }

  /** Returns the allocation to fail if the next run is a retry, or else null. */
  public @Nullable CallAllocation toRetry() {
    return new Run(Mode.RETRY, false).equals(nextRun())
        ? requireNonNull(plain(Mode.ONCE)).call().repeatable()
        : null;
  }

  /** Takes a run in which several calls were retried, and nothing went wrong, for its own retry. */
  public Evidence withSharedRetry(RunFacts shared) {
    return with(new Run(Mode.RETRY, false), RunFacts.of(shared.ending(), injection()));
  }

  private List<Run> neededRuns() {
    List<Run> needed = new ArrayList<>();
    addFailing(Mode.ONCE, needed);
    RunFacts once = plain(Mode.ONCE);
    if (once == null || once.ending().endsWorker() || once.ending().waited() != Ending.Wait.NONE) {
      return needed;
    }
    if (once.call().askedAgain()) {
      addFailing(Mode.PERSISTENT, needed);
    }
    if (once.call().repeatable() != null
        && once.call().first().threw()
        && !target.usualResult().threw()
        && once.harms().isEmpty()) {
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
    if (plain != null && plain.leftovers().stream().anyMatch(LeakRules::needsTrace)) {
      needed.add(new Run(mode, true));
      RunFacts traced = traced(mode);
      if (traced != null && traced.leftovers().stream().anyMatch(LeakRules::needsControl)) {
        needed.add(new Run(Mode.CONTROL, true));
      }
    }
  }
}
