package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What a sweep says of one target.
 *
 * @param doubt why it cannot be said to have survived although it has no problem, or null
 * @param triesAnotherTest whether the doubt is the test's fault, so that another may settle it
 * @param rules those that have decided, by name
 */
public record Verdict(
    List<Problem> problems, @Nullable String doubt, boolean triesAnotherTest, List<String> rules) {
  public Coverage.Outcome outcome() {
    if (problems.isEmpty()) {
      return doubt == null ? Coverage.Outcome.SURVIVED : Coverage.Outcome.NOT_TRIED;
    }
    return problems.stream().anyMatch(problem -> problem.kind().isFinding())
        ? Coverage.Outcome.FAULTY
        : Coverage.Outcome.SUSPECT;
  }

  public boolean hangs() {
    return problems.stream().anyMatch(problem -> problem.kind() == Problem.Kind.HANG);
  }

  /** Keeps only some problems. The others have not shown again, and leave a doubt. */
  public Verdict confirming(Predicate<Problem> repeated) {
    return problems.stream().allMatch(repeated)
        ? this
        : new Verdict(
            problems.stream().filter(repeated).toList(),
            "the same failure had different outcomes in two runs",
            true,
            rules);
  }

  /** Judges evidence that has all the runs that it asks for. */
  public static Verdict of(Evidence evidence) {
    List<Ruling> rulings = new ArrayList<>(judgeFailing(Mode.ONCE, evidence));
    if (rulings.stream().noneMatch(Ruling::isFinding)) {
      rulings.addAll(judgeFailing(Mode.PERSISTENT, evidence));
    }
    RunFacts retry = evidence.plain(Mode.RETRY);
    if (retry != null) {
      rulings.add(Ruling.first(RetryRule.values(), rule -> rule.apply(evidence, retry)));
    }
    boolean inDoubt = rulings.stream().anyMatch(ruling -> ruling.doubt() != null);
    if (!inDoubt && rulings.stream().allMatch(ruling -> ruling.problem() == null)) {
      rulings.add(
          Ruling.first(
              ReportRule.values(),
              rule -> rule.apply(requireNonNull(evidence.plain(Mode.ONCE)), evidence.target())));
    }
    List<Problem> problems =
        rulings.stream()
            .map(Ruling::problem)
            .filter(Objects::nonNull)
            .map(
                problem ->
                    problem.kind().isFinding()
                        ? problem
                        : problem.at(evidence.injection().inProject(problem.blamed())))
            .map(problem -> problem.withoutLambda(evidence.injection().library()))
            .map(
                problem ->
                    problem.kind().isFinding() && !evidence.target().kind().givesFindings()
                        ? problem.as(Problem.Kind.IF_IT_CAN_HAPPEN)
                        : problem)
            .toList();
    return new Verdict(
        problems,
        rulings.stream().map(Ruling::doubt).filter(Objects::nonNull).findFirst().orElse(null),
        inDoubt,
        rulings.stream().map(Ruling::name).distinct().toList());
  }

  private static List<Ruling> judgeFailing(Mode mode, Evidence evidence) {
    RunFacts run = evidence.plain(mode);
    if (run == null) {
      return List.of();
    }
    Optional<Ruling> harm = HarmRule.judge(run, mode, evidence.target());
    List<Ruling> rulings = new ArrayList<>(harm.stream().toList());
    if (harm.filter(Ruling::isFinding).isPresent()) {
      return rulings; // It has stopped the code that would have freed the rest.
    }
    if (harm.map(Ruling::problem).isEmpty()) {
      rulings.add(EndingRule.judge(run, mode));
    }
    RunFacts retry = mode == Mode.ONCE ? evidence.plain(Mode.RETRY) : null;
    RunFacts control = evidence.traced(Mode.CONTROL);
    List<Leftover> leftovers = requireNonNullElse(evidence.traced(mode), run).leftovers();
    rulings.addAll(
        LeakRulings.of(
            leftovers.stream()
                .map(
                    left ->
                        new LeakCase(
                            left,
                            leftovers,
                            run,
                            control,
                            mode,
                            retry != null && retry.isSpotless()))
                .toList()));
    return rulings;
  }
}
