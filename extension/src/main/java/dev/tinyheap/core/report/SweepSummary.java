package dev.tinyheap.core.report;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** A suite sweep on the console and in {@code summary.json}. */
final class SweepSummary {
  private static final int LISTED = 3;

  private SweepSummary() {}

  static List<String> lines(SweepResults sweep) {
    List<String> lines = new ArrayList<>(List.of(swept(sweep)));
    if (sweep.coverage.isEmpty() && !sweep.selection.isEmpty()) {
      lines.add(sweep.selection + " has picked no allocation, so nothing was made to fail.");
    }
    list(
        lines,
        "Suspects, which fail nothing and are explained in the report: ",
        sweep.suspects().stream().map(SweepResults.Suspect::title).toList());
    list(lines, "Tests that could not be swept: ", unswept(sweep));
    return lines;
  }

  private static void list(List<String> lines, String heading, List<String> items) {
    if (!items.isEmpty()) {
      lines.add(heading + Text.number(items.size()));
      ConsoleSummary.list(lines, items, LISTED);
    }
  }

  static List<String> unswept(SweepResults sweep) {
    return sweep.unswept.entrySet().stream()
        .map(test -> test.getKey() + ": " + test.getValue())
        .toList();
  }

  static String swept(SweepResults sweep) {
    return "Swept "
        + Text.count(sweep.tests, "test")
        + " in "
        + Text.count(sweep.runs, "run")
        + " and "
        + Math.round(sweep.millis / 1000.0)
        + " s. Lines: "
        + Text.number(sweep.count(SweepResults.Outcome.SURVIVED))
        + " survived a failure, "
        + Text.number(sweep.count(SweepResults.Outcome.FAULTY))
        + " faulty, "
        + Text.number(sweep.count(SweepResults.Outcome.SUSPECT))
        + " suspect, "
        + Text.number(sweep.count(SweepResults.Outcome.NOT_TRIED))
        + " not tried.";
  }

  static Map<String, Object> json(SweepResults sweep) {
    List<Object> classes = new ArrayList<>();
    sweep.coverage.forEach(
        (type, lines) ->
            classes.add(
                Json.object(
                    "class",
                    type,
                    "lines",
                    lines.entrySet().stream()
                        .map(line -> line(line.getKey(), line.getValue()))
                        .toList())));
    return Json.object(
        "tests",
        sweep.tests,
        "runs",
        sweep.runs,
        "millis",
        sweep.millis,
        "hangs",
        List.copyOf(sweep.hangs),
        "suspects",
        sweep.suspects().stream().map(SweepSummary::suspect).toList(),
        "unswept",
        sweep.unswept.entrySet().stream()
            .map(test -> Json.object("test", test.getKey(), "reason", test.getValue()))
            .toList(),
        "coverage",
        classes);
  }

  private static Map<String, Object> line(SweepResults.Line line, SweepResults.Result result) {
    return Json.object(
        "method",
        line.method(),
        "line",
        line.number(),
        "outcome",
        result.outcome().name(),
        "reason",
        result.reason().isEmpty() ? null : result.reason(),
        "errors",
        result.errors().stream().sorted().map(ErrorKind::name).toList());
  }

  private static Map<String, Object> suspect(SweepResults.Suspect suspect) {
    return Json.object(
        "injected",
        suspect.injected().name(),
        "title",
        suspect.title(),
        "blamed",
        suspect.blamed(),
        "reason",
        suspect.reason(),
        "message",
        suspect.message(),
        "test",
        suspect.test(),
        "replay",
        suspect.replay());
  }
}
