package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a sweep says of one target.
 *
 * @param doubt why it cannot be said to have survived although it has no problem, or null
 * @param triesAnotherTest whether the doubt is the test's fault, so that another may settle it
 */
public record Verdict(List<Problem> problems, @Nullable String doubt, boolean triesAnotherTest) {
  public SweepResults.Outcome outcome() {
    if (problems.isEmpty()) {
      return doubt == null ? SweepResults.Outcome.SURVIVED : SweepResults.Outcome.NOT_TRIED;
    }
    return problems.stream().anyMatch(problem -> problem.kind().isFinding())
        ? SweepResults.Outcome.FAULTY
        : SweepResults.Outcome.SUSPECT;
  }

  /** Judges evidence that has all the runs that it asks for. */
  public static Verdict of(Evidence evidence) {
    List<Problem> problems = new ArrayList<>();
    List<String> doubts = new ArrayList<>();
    RunFacts once = requireNonNull(evidence.plain(Mode.ONCE));
    judgeFailing(Mode.ONCE, evidence, problems, doubts);
    if (problems.stream().noneMatch(problem -> problem.kind().isFinding())) {
      judgeFailing(Mode.PERSISTENT, evidence, problems, doubts);
    }
    RetryRules.judge(evidence).ifPresent(problems::add);
    problems.replaceAll(problem -> problem.withoutLambda(evidence.injection().library()));
    if (!doubts.isEmpty()) {
      return new Verdict(problems, doubts.get(0), true);
    }
    boolean reported = once.ending().passed() || isReported(once, evidence.target());
    if (!reported
        && problems.isEmpty()
        && once.call().first().returned()
        && once.ending().waited() == Ending.Wait.NONE) {
      problems.add(
          Problem.of(
              Problem.Kind.SWALLOWED,
              evidence.injection().failedCall(),
              Mode.ONCE,
              List.of(once.ending().detail())));
    }
    return new Verdict(
        problems,
        reported
            ? null
            : "no memory leaked, but the test failed or kept waiting without being told of the failed allocation",
        false);
  }

  private static boolean isReported(RunFacts facts, Target target) {
    return facts.call().errorSeen() || facts.call().first().saysNo(target.usualResult());
  }

  private static void judgeFailing(
      Mode mode, Evidence evidence, List<Problem> problems, List<String> doubts) {
    RunFacts facts = evidence.plain(mode);
    if (facts == null) {
      return;
    }
    Optional<Problem> harm = HarmRules.judge(facts, mode, evidence.target());
    Optional<Problem> ending = EndingRules.judge(facts, mode);
    harm.or(() -> ending).ifPresent(problems::add);
    if (harm.filter(problem -> problem.kind().isFinding()).isPresent()) {
      return; // It has stopped the code that would have freed the rest.
    }
    if (facts.harms().stream().anyMatch(each -> each.error() != null)
        || facts.ending().endsWorker()) {
      doubts.add("after the failure, the test itself misused memory or did not end");
    }
    RunFacts retry = mode == Mode.ONCE ? evidence.plain(Mode.RETRY) : null;
    RunFacts control = evidence.traced(Mode.CONTROL);
    new LeakRules(
            mode,
            control == null ? List.of() : control.takeovers(),
            control == null ? Set.of() : control.outlasting(),
            retry != null && retry.isSpotless())
        .judge(facts, evidence.traced(mode), problems, doubts);
  }

  public boolean hangs() {
    return problems.stream().anyMatch(problem -> problem.kind() == Problem.Kind.HANG);
  }
}
