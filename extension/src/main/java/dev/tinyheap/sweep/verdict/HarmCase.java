package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** One memory error or crash, with the run that it came in. */
record HarmCase(Harm harm, RunFacts run, Mode mode, Target target) {
  private static final int NEAR = 3;

  Injection injection() {
    return requireNonNull(run.injection());
  }

  boolean isCrash() {
    return harm.error() == null;
  }

  boolean isLater() {
    return harm.when() == Harm.When.IN_LATER_CALL || harm.when() == Harm.When.OUTSIDE_CALLS;
  }

  boolean isTestsOwn() {
    return harm.library().isEmpty() || harm.badInput();
  }

  boolean wasFreedByFailedCall() {
    return harm.freed().stream().anyMatch(injection().failedCall()::isInMethodOf);
  }

  Problem finding() {
    return problem(isCrash() ? Problem.Kind.CRASH : Problem.Kind.MEMORY_ERROR);
  }

  Problem suspect() {
    return problem(Problem.Kind.UNSAFE_AFTERWARDS);
  }

  private Problem problem(Problem.Kind kind) {
    Injection injection = injection();
    Optional<Frame> shared = sharedMethod(harm.freed(), injection);
    if (shared.isEmpty() && (harm.when() == Harm.When.IN_FAILED_CALL || injection.entry() < 0)) {
      shared = sharedMethod(harm.library(), injection);
    }
    Frame asker = harm.library().isEmpty() ? null : Injection.asker(harm.library());
    // On a library's own thread all stacks meet somewhere, if only in the loop that runs them.
    if (injection.entry() < 0 && asker != null && shared.filter(this::isNear).isEmpty()) {
      shared = Optional.of(asker);
    }
    List<LabelledStack> story =
        new ArrayList<>(List.of(new LabelledStack(lead() + harm.headline(), List.of())));
    story.addAll(harm.stacks());
    Frame blamed =
        mode == Mode.RETRY ? injection.failedCall() : shared.orElse(injection.failedCall());
    // Release 0.2.0 blamed whoever made the bad access.
    return new Problem(
        kind,
        blamed,
        requireNonNullElse(harm.error(), ""),
        mode,
        story,
        "",
        List.of(),
        asker != null && !isCrash() && mode == Mode.ONCE ? List.of(asker) : List.of());
  }

  private boolean isNear(Frame frame) {
    return Stream.of(harm.freed(), harm.library())
        .flatMap(frames -> frames.stream().filter(each -> !each.isAllocator()).limit(NEAR))
        .anyMatch(frame::isInMethodOf);
  }

  private String lead() {
    return switch (harm.when()) {
      case IN_FAILED_CALL -> "In the same call: ";
      case IN_SECOND_CALL -> "In that second call: ";
      case IN_RELEASE -> "As the test cleaned up: ";
      case IN_ADDED_RELEASE -> "When TinyHeap made the clean-up calls that the test had skipped: ";
      case IN_LATER_CALL, OUTSIDE_CALLS -> "Later: ";
    };
  }

  /**
   * Returns the failing stack's frame in the innermost method that another stack shares with it. A
   * wrapper that both pass at one line, or an allocator, counts only if there is no other.
   */
  static Optional<Frame> sharedMethod(List<Frame> other, Injection injection) {
    List<Frame> failing =
        injection
            .library()
            .subList(0, injection.entry() < 0 ? injection.library().size() : injection.entry() + 1);
    return other.stream()
        .flatMap(
            frame ->
                failing.stream()
                    .filter(frame::isInMethodOf)
                    .limit(1)
                    .map(same -> List.of(same, frame)))
        .min(
            Comparator.<List<Frame>, Boolean>comparing(
                    pair -> pair.get(0).line() == pair.get(1).line())
                .thenComparing(pair -> pair.get(0).isAllocator()))
        .map(pair -> pair.get(0));
  }
}
