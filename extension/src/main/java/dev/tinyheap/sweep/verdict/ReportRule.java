package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import java.util.List;
import java.util.Optional;

/**
 * Judges a run that has shown nothing wrong by whether its test was told of the failure. The first
 * case that applies counts.
 */
enum ReportRule {
  /** The test has passed, or has met an exception, the injected error or an unusual "no". */
  TOLD {
    @Override
    Optional<Ruling> apply(RunFacts run, Target target) {
      return Ruling.harmless(
          this,
          run.ending().passed()
              || run.call().errorSeen()
              || run.call().first().saysNo(target.usualResult()));
    }
  },

  /** How a library passes other errors on is its own affair. */
  OTHER_ERROR {
    @Override
    Optional<Ruling> apply(RunFacts run, Target target) {
      return Ruling.harmless(this, target.kind() != ErrorKind.ALLOCATION);
    }
  },

  /**
   * The test has called a dependency, such as a pipeline, and that the project's code. Either may
   * have swallowed the error.
   */
  BEHIND_A_DISPATCHER {
    @Override
    Optional<Ruling> apply(RunFacts run, Target target) {
      Injection injection = requireNonNull(run.injection());
      return Ruling.doubt(
          this,
          !injection.inProject(injection.failedCall()).equals(injection.failedCall()),
          UNTOLD);
    }
  },

  /** The call has returned as usual, and the test has then failed. */
  SWALLOWED {
    @Override
    Optional<Ruling> apply(RunFacts run, Target target) {
      return Ruling.problem(
          this,
          run.call().first().returned() && run.ending().waited() == Ending.Wait.NONE,
          () ->
              Problem.of(
                  Problem.Kind.SWALLOWED,
                  requireNonNull(run.injection()).failedCall(),
                  Mode.ONCE,
                  List.of(run.ending().detail())));
    }
  },

  /** The failure came on another thread, or the test was still waiting for its outcome. */
  NOT_TOLD {
    @Override
    Optional<Ruling> apply(RunFacts run, Target target) {
      return Ruling.doubt(this, true, UNTOLD);
    }
  };

  private static final String UNTOLD =
      "no memory leaked, but the test failed or kept waiting without being told of the failed allocation";

  abstract Optional<Ruling> apply(RunFacts run, Target target);
}
