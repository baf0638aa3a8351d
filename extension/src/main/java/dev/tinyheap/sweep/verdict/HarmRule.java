package dev.tinyheap.sweep.verdict;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import java.util.Comparator;
import java.util.Optional;

/** Decides whose fault a memory error or a crash is. The first case that applies counts. */
enum HarmRule {
  /**
   * After an error other than a failed allocation an object need not work, so only a bad free
   * counts.
   */
  BROKEN_AFTER_ERROR {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return excuse(
          harm,
          harm.target().kind() != ErrorKind.ALLOCATION
              && (harm.isTestsOwn()
                  || !String.valueOf(harm.harm().error()).endsWith("_FREE")
                  || "USE_AFTER_FREE".equals(harm.harm().error())));
    }
  },

  /**
   * The test uses what the failed call has freed. Whether that may free its argument is a matter of
   * its contract.
   */
  TEST_USES_WHAT_WAS_FREED {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return Ruling.problem(
          this,
          harm.isTestsOwn()
              && harm.wasFreedByFailedCall()
              && harm.harm().when() != Harm.When.IN_ADDED_RELEASE,
          harm::suspect);
    }
  },

  /** It is in the test's own code, or the test has passed in null or what it had given away. */
  TESTS_OWN {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return excuse(harm, harm.isTestsOwn());
    }
  },

  /**
   * A release that TinyHeap has added stumbles on another object than the failed call's, which that
   * call may have been right to free.
   */
  OUR_ADDITION {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return excuse(
          harm, harm.harm().when() == Harm.When.IN_ADDED_RELEASE && !harm.harm().onSameObject());
    }
  },

  /** It comes in the failed call, in its retry or in a release, which no caller can do without. */
  IN_CALL_OR_RELEASE {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return Ruling.problem(this, !harm.isLater(), harm::finding);
    }
  },

  /** The failed call has said no, and the test went on regardless. */
  TEST_IGNORED_A_NO {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return excuse(harm, harm.run().call().first().saysNo(harm.target().usualResult()));
    }
  },

  /** The call has failed, and the next one on its object crashes, as in a {@code finally}. */
  LATER_CRASH_OF_SAME_OBJECT {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return Ruling.problem(
          this,
          harm.isCrash() && harm.harm().onSameObject() && !harm.run().call().first().returned(),
          harm::suspect);
    }
  },

  /** Any other later crash may come from a result that the test never got. */
  LATER_CRASH {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return excuse(harm, harm.isCrash());
    }
  },

  /**
   * The test could not have known better: it was not told, its retry worked, or it used the same
   * object.
   */
  UNAVOIDABLE {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      CallResult result = harm.run().call().first();
      return Ruling.problem(
          this,
          harm.run().call().second().returned()
              || result.kind() == CallResult.Kind.VOID
              || (result.threw() && (harm.harm().onSameObject() || harm.wasFreedByFailedCall()))
              || (result.kind() == CallResult.Kind.NONE
                  && harm.harm().when() == Harm.When.OUTSIDE_CALLS),
          harm::finding);
    }
  },

  /** A later call misuses memory, which the test might have been expected to foresee. */
  LATER_MISUSE {
    @Override
    Optional<Ruling> apply(HarmCase harm) {
      return Ruling.problem(this, true, harm::suspect);
    }
  };

  abstract Optional<Ruling> apply(HarmCase harm);

  /** A memory error has stopped the code that met it, so what that would have done is unknown. */
  Optional<Ruling> excuse(HarmCase harm, boolean applies) {
    return harm.isCrash()
        ? Ruling.harmless(this, applies)
        : Ruling.doubt(
            this,
            applies,
            "after the failure, memory was misused through no fault of the failed call");
  }

  /** Returns the ruling on the worst of a run's harms: a finding, a suspect, or a doubt. */
  static Optional<Ruling> judge(RunFacts run, Mode mode, Target target) {
    return run.harms().stream()
        .map(harm -> new HarmCase(harm, run, mode, target))
        .map(harm -> Ruling.first(values(), rule -> rule.apply(harm)))
        .min(
            Comparator.comparingInt(
                ruling ->
                    ruling.isFinding()
                        ? 0
                        : ruling.problem() != null ? 1 : ruling.doubt() != null ? 2 : 3));
  }
}
