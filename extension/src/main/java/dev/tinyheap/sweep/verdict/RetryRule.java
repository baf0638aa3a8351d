package dev.tinyheap.sweep.verdict;

import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Judges the run in which the test's failed call was made again, with memory available. The first
 * case that applies counts.
 */
enum RetryRule {
  /** What also goes wrong when two calls succeed is the fault of calling twice. */
  CANNOT_BE_CALLED_TWICE {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      RunFacts twice = evidence.plain(Mode.TWICE);
      return Ruling.harmless(
          this, twice != null && (!twice.harms().isEmpty() || twice.ending().endsWorker()));
    }
  },

  /**
   * The first call has met the failure by freeing its object's memory, so it may not be meant to be
   * repeated. A memory error is a finding even then.
   */
  CLOSED_ITSELF {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return HarmRule.judge(retry, Mode.RETRY, evidence.target())
          .map(Ruling::problem)
          .filter(problem -> problem.kind() == Problem.Kind.CRASH && retry.call().freedOlder())
          .map(crash -> new Ruling(this, crash.as(Problem.Kind.UNSAFE_AFTERWARDS), null));
    }
  },

  /** The second call, or what follows it, does harm or hangs. */
  BREAKS {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return Stream.concat(
              HarmRule.judge(retry, Mode.RETRY, evidence.target()).stream(),
              Stream.of(EndingRule.judge(retry, Mode.RETRY)))
          .filter(ruling -> ruling.problem() != null)
          .findFirst()
          .map(ruling -> new Ruling(this, ruling.problem(), null));
    }
  },

  /** A library may refuse all further work. */
  REFUSED {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return Ruling.harmless(this, !retry.call().second().returned());
    }
  },

  /** The retry has run code of the test's once more, which may count its calls. */
  REPEATS_TEST_CODE {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return Ruling.harmless(this, !retry.ending().passed() && retry.call().calledBack());
    }
  },

  /** The second call returns, but the failure has changed what the test then sees. */
  TEST_THEN_FAILS {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return Ruling.problem(
          this,
          retry.ending().kind() == Ending.Kind.FAILED,
          () ->
              Problem.of(
                  Problem.Kind.WRONG_AFTER_RETRY,
                  evidence.injection().failedCall(),
                  Mode.RETRY,
                  List.of(retry.ending().detail())));
    }
  },

  /** The second call overwrites what the first has left, although two good calls leave nothing. */
  LEAKS {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      RunFacts twice = evidence.plain(Mode.TWICE);
      List<Leftover> leaked = retry.unfreed().stream().filter(left -> !left.optional()).toList();
      return Ruling.problem(
          this,
          twice != null && twice.isSpotless() && !leaked.isEmpty(),
          () ->
              Problem.ofLeak(
                  Problem.Kind.LEAK,
                  evidence.injection().failedCall(),
                  Mode.RETRY,
                  "loses this memory if it is called again",
                  leaked,
                  List.of()));
    }
  },

  /** The test goes on as if nothing had failed. */
  WORKS {
    @Override
    Optional<Ruling> apply(Evidence evidence, RunFacts retry) {
      return Ruling.harmless(this, true);
    }
  };

  abstract Optional<Ruling> apply(Evidence evidence, RunFacts retry);
}
