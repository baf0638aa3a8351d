package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.sweep.facts.CallResult.Kind.OTHER;
import static dev.tinyheap.sweep.facts.Mode.ONCE;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.OPEN;
import static dev.tinyheap.sweep.verdict.Facts.TAKE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.FailurePath;
import java.util.List;
import java.util.stream.Collectors;

/**
 * A line of a rule's table: a case, its verdict, and just the runs that the evidence must ask for,
 * in order.
 */
record Row(String name, String expected, ErrorKind kind, boolean freesLater, List<Facts> runs) {
  static final String SURVIVED = "SURVIVED";
  static final String IN_DOUBT = "NOT_TRIED";

  static Row row(String name, String expected, Facts... runs) {
    return new Row(name, expected, ErrorKind.ALLOCATION, false, List.of(runs));
  }

  Row after(ErrorKind injected) {
    return new Row(name, expected, injected, freesLater, runs);
  }

  Row whereTheCallUsuallyFrees() {
    return new Row(name, expected, kind, true, runs);
  }

  static void check(Enum<?> rule, List<Row> rows) {
    assertThat(rows).isNotEmpty();
    for (Row row : rows) {
      Verdict verdict = row.judge();
      assertThat(describe(verdict)).as(row.name).isEqualTo(row.expected);
      assertThat(verdict.rules()).as(row.name).contains(new Ruling(rule, null, null).name());
    }
  }

  static Target target(ErrorKind kind, boolean freesLater) {
    return new Target(
        kind,
        "",
        new FailurePath(1, FailurePath.FIRST_TURN),
        List.of(TAKE, FILL, OPEN),
        List.of(),
        1,
        new CallResult(OTHER, ""),
        freesLater);
  }

  private Verdict judge() {
    Evidence evidence = new Evidence(target(kind, freesLater));
    for (Facts facts : runs) {
      assertThat(evidence.nextRun()).as(name).isEqualTo(facts.run);
      evidence = evidence.with(facts.run, facts.build(kind));
    }
    assertThat(evidence.nextRun()).as(name).isNull();
    return Verdict.of(evidence);
  }

  private static String describe(Verdict verdict) {
    return verdict.outcome()
        + verdict.problems().stream()
            .map(
                problem ->
                    " "
                        + problem.kind()
                        + " "
                        + problem.blamed().method()
                        + (problem.mode() == ONCE ? "" : " in " + problem.mode()))
            .collect(Collectors.joining(","));
  }
}
