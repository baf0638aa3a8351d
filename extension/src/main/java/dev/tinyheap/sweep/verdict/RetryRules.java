package dev.tinyheap.sweep.verdict;

import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.Optional;

/** Judges the run in which the test's failed call was made again, with memory available. */
final class RetryRules {
  private RetryRules() {}

  static Optional<Problem> judge(Evidence evidence) {
    RunFacts retry = evidence.plain(Mode.RETRY);
    if (retry == null) {
      return Optional.empty();
    }
    RunFacts twice = evidence.plain(Mode.TWICE);
    // What also goes wrong when two calls succeed is the fault of calling twice.
    boolean mayCallTwice =
        twice == null || (twice.harms().isEmpty() && !twice.ending().endsWorker());
    Optional<Problem> broken =
        HarmRules.judge(retry, Mode.RETRY, evidence.target())
            .or(() -> EndingRules.judge(retry, Mode.RETRY));
    if (broken.isPresent()) {
      return broken.filter(problem -> mayCallTwice);
    }
    Frame call = evidence.injection().failedCall();
    if (!retry.call().second().returned()) {
      return Optional.empty(); // A library may refuse all further work.
    }
    if (!retry.ending().passed()) {
      return Optional.of(
          Problem.of(
              Problem.Kind.WRONG_AFTER_RETRY, call, Mode.RETRY, List.of(retry.ending().detail())));
    }
    List<Leftover> leaked = retry.unfreed().stream().filter(left -> !left.optional()).toList();
    return twice != null && twice.isSpotless() && !leaked.isEmpty()
        ? Optional.of(LeakRules.problem(Problem.Kind.LEAK, call, Mode.RETRY, leaked))
        : Optional.empty();
  }
}
