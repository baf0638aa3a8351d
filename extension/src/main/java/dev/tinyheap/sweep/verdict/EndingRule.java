package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.FailedCall;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.Optional;

/** Judges a run that hung, or that ended its JVM. The first case that applies counts. */
enum EndingRule {
  /** The test has come to its end by itself, or its wait had a time limit. */
  ENDS {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return Ruling.harmless(
          this, !run.ending().endsWorker() && run.ending().waited() != Ending.Wait.FOR_EVER);
    }
  },

  /** The system has killed the worker, or TinyHeap has failed in it. */
  WORKER_LOST {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return Ruling.doubt(
          this,
          run.ending().kind() == Ending.Kind.LOST,
          "the worker JVM was lost, through no fault of the library");
    }
  },

  /** After an error other than a failed allocation, only what becomes of the memory is judged. */
  AFTER_OTHER_ERROR {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return unjudged(run, injectionOf(run).kind() != ErrorKind.ALLOCATION);
    }
  },

  /**
   * The JVM died in the failed call, in the C library, or in a call that cannot have had the bad
   * address from the test.
   */
  DIED_IN_LIBRARY {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      Ending ending = run.ending();
      Optional<Frame> shared = HarmCase.sharedMethod(ending.library(), injectionOf(run));
      return Ruling.problem(
          this,
          ending.kind() == Ending.Kind.DIED
              && (shared.isPresent()
                  || ending.detail().frames().isEmpty()
                  || takesNoAddress(ending.library())),
          () ->
              Problem.of(
                  Problem.Kind.CRASH,
                  nativePlaceOf(ending).or(() -> shared).orElse(injectionOf(run).failedCall()),
                  mode,
                  List.of(ending.detail())));
    }
  },

  /** The JVM was told to exit, or died of an address that the test may have passed. */
  EXITED {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return suspect(
          run,
          mode,
          Problem.Kind.EXIT,
          run.ending().kind() == Ending.Kind.DIED || run.ending().kind() == Ending.Kind.EXITED);
    }
  },

  /**
   * The library has told of the failure, by an exception or a future, and the test waits for
   * something else.
   */
  TOLD_AND_WAITS {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      FailedCall call = run.call();
      return unjudged(
          run,
          (call.first().threw() || call.errorSeen())
              && !call.second().returned()
              && run.ending().library().isEmpty());
    }
  },

  /** The test waits for ever, or in the library, and was never told. */
  HANGS {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return suspect(run, mode, Problem.Kind.HANG, run.ending().waited() == Ending.Wait.FOR_EVER);
    }
  },

  /** A call that TinyHeap has added, or a wait with a time limit, cannot be interrupted. */
  STUCK {
    @Override
    Optional<Ruling> apply(RunFacts run, Mode mode) {
      return unjudged(run, true);
    }
  };

  abstract Optional<Ruling> apply(RunFacts run, Mode mode);

  static Ruling judge(RunFacts run, Mode mode) {
    return Ruling.first(values(), rule -> rule.apply(run, mode));
  }

  Optional<Ruling> unjudged(RunFacts run, boolean applies) {
    return run.ending().endsWorker()
        ? Ruling.doubt(this, applies, "after the failure, the test did not come to an end")
        : Ruling.harmless(this, applies);
  }

  Optional<Ruling> suspect(RunFacts run, Mode mode, Problem.Kind kind, boolean applies) {
    return Ruling.problem(
        this,
        applies,
        () ->
            Problem.of(
                kind,
                nativePlaceOf(run.ending()).orElse(injectionOf(run).failedCall()),
                mode,
                List.of(run.ending().detail())));
  }

  /** Many failures may lead to one native function, and are then one problem. */
  private static Optional<Frame> nativePlaceOf(Ending ending) {
    return ending.library().stream()
        .map(Frame::element)
        .takeWhile(FrameRules::isNative)
        .filter(frame -> !frame.getClassName().matches("lib(std)?c\\+\\+.*"))
        .findFirst()
        .map(Frame::of);
  }

  private static Injection injectionOf(RunFacts run) {
    return requireNonNull(run.injection());
  }

  private static boolean takesNoAddress(List<Frame> library) {
    return !library.isEmpty()
        && !library
            .get(library.size() - 1)
            .descriptor()
            .replaceAll("L[^;]*;|\\).*", "")
            .contains("J");
  }
}
