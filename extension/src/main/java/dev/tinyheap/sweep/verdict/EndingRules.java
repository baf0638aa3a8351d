package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.Optional;

/** Judges a run that hung, or that ended its JVM. */
final class EndingRules {
  private EndingRules() {}

  static Optional<Problem> judge(RunFacts facts, Mode mode) {
    Ending ending = facts.ending();
    Injection injection = requireNonNull(facts.injection());
    List<LabelledStack> story = List.of(ending.detail());
    if (ending.kind() == Ending.Kind.DIED) {
      Optional<Frame> shared = HarmRules.sharedMethod(ending.library(), injection);
      // With no frames, the C library has given up. With only the test's, its own code is at fault.
      boolean isLibrarys =
          shared.isPresent()
              || ending.detail().frames().isEmpty()
              || takesNoAddress(ending.library());
      return Optional.of(
          Problem.of(
              isLibrarys ? Problem.Kind.CRASH : Problem.Kind.EXIT,
              shared.orElse(injection.failedCall()),
              mode,
              story));
    }
    if (ending.kind() == Ending.Kind.EXITED) {
      return Optional.of(Problem.of(Problem.Kind.EXIT, injection.failedCall(), mode, story));
    }
    // A test that was told, and waits for a thread of its own all the same, is to blame itself.
    boolean isTestsOwn =
        facts.call().first().threw()
            && !facts.call().second().returned()
            && ending.library().isEmpty();
    return ending.waited() == Ending.Wait.FOR_EVER && !isTestsOwn
        ? Optional.of(Problem.of(Problem.Kind.HANG, injection.failedCall(), mode, story))
        : Optional.empty();
  }

  /**
   * A later call that the test has passed no {@code long} cannot have had the bad address from it.
   */
  private static boolean takesNoAddress(List<Frame> library) {
    return !library.isEmpty()
        && !library
            .get(library.size() - 1)
            .descriptor()
            .replaceAll("L[^;]*;|\\).*", "")
            .contains("J");
  }
}
