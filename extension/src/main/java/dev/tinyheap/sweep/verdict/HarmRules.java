package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.facts.CallResult;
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
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides whose fault a memory error or a crash is. */
final class HarmRules {
  private static final int NEAR = 3;

  private HarmRules() {}

  /** Returns the first finding among a run's harms, or else the first suspect. */
  static Optional<Problem> judge(RunFacts facts, Mode mode, Target target) {
    Injection injection = requireNonNull(facts.injection());
    return facts.harms().stream()
        .flatMap(
            harm ->
                Stream.ofNullable(kindOf(harm, facts, target))
                    .map(kind -> problem(kind, harm, injection, mode)))
        .min(Comparator.comparing(problem -> !problem.kind().isFinding()));
  }

  private static Problem.@Nullable Kind kindOf(Harm harm, RunFacts facts, Target target) {
    boolean isCrash = harm.error() == null;
    Problem.Kind finding = isCrash ? Problem.Kind.CRASH : Problem.Kind.MEMORY_ERROR;
    Injection injection = requireNonNull(facts.injection());
    boolean freedByFailedCall =
        harm.freed().stream().anyMatch(injection.failedCall()::isInMethodOf);
    if (harm.library().isEmpty() || harm.badInput()) {
      // Whether a call that fails may free what it was given is a matter of its contract.
      return freedByFailedCall && harm.when() != Harm.When.IN_ADDED_RELEASE
          ? Problem.Kind.UNSAFE_AFTERWARDS
          : null;
    }
    CallResult result = facts.call().first();
    return switch (harm.when()) {
      case IN_FAILED_CALL, IN_SECOND_CALL, IN_RELEASE -> finding;
      case IN_ADDED_RELEASE -> harm.onSameObject() || freedByFailedCall ? finding : null;
      case IN_LATER_CALL, OUTSIDE_CALLS -> {
        if (isCrash || result.saysNo(target.usualResult())) {
          yield null;
        }
        boolean unavoidable =
            facts.call().second().returned()
                || result.kind() == CallResult.Kind.VOID
                || (result.threw() && (harm.onSameObject() || freedByFailedCall))
                || (result.kind() == CallResult.Kind.NONE
                    && harm.when() == Harm.When.OUTSIDE_CALLS);
        yield unavoidable ? finding : Problem.Kind.UNSAFE_AFTERWARDS;
      }
    };
  }

  private static Problem problem(Problem.Kind kind, Harm harm, Injection injection, Mode mode) {
    Optional<Frame> shared = sharedMethod(harm.freed(), injection);
    if (shared.isEmpty() && (harm.when() == Harm.When.IN_FAILED_CALL || injection.entry() < 0)) {
      shared = sharedMethod(harm.library(), injection);
    }
    Frame asker = harm.library().isEmpty() ? null : Injection.asker(harm.library());
    // On a library's own thread all stacks meet somewhere, if only in the loop that runs them.
    if (injection.entry() < 0
        && asker != null
        && shared.filter(frame -> isNear(frame, harm)).isEmpty()) {
      shared = Optional.of(asker);
    }
    List<LabelledStack> story =
        new ArrayList<>(List.of(new LabelledStack(lead(harm) + harm.headline(), List.of())));
    story.addAll(harm.stacks());
    Frame blamed =
        mode == Mode.RETRY ? injection.failedCall() : shared.orElse(injection.failedCall());
    return new Problem(
        kind,
        blamed,
        Objects.requireNonNullElse(harm.error(), ""),
        mode,
        story,
        0,
        harm.error() != null && mode == Mode.ONCE ? asker : null);
  }

  private static boolean isNear(Frame frame, Harm harm) {
    return Stream.of(harm.freed(), harm.library())
        .flatMap(frames -> frames.stream().filter(each -> !each.isAllocator()).limit(NEAR))
        .anyMatch(frame::isInMethodOf);
  }

  private static String lead(Harm harm) {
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
