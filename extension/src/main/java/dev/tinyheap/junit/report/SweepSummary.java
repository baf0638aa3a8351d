package dev.tinyheap.junit.report;

import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.SweepResults;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** A suite sweep on the console and in {@code summary.json}. */
final class SweepSummary {
  private SweepSummary() {}

  static List<String> lines(SweepResults sweep) {
    List<String> lines = new ArrayList<>(List.of(swept(sweep)));
    if (!sweep.hangs.isEmpty()) {
      lines.add(
          sweep.hangs.size()
              + " of the sweep's runs hung and timed out. The first: "
              + sweep.hangs.iterator().next());
    }
    return lines;
  }

  static String swept(SweepResults sweep) {
    return "Swept "
        + Text.count(sweep.tests, "test")
        + " in "
        + Text.count(sweep.runs, "run")
        + " and "
        + Math.round(sweep.millis / 1000.0)
        + " s. Allocating lines: "
        + Text.number(sweep.count(SweepResults.Outcome.SURVIVED))
        + " survived a failure, "
        + Text.number(sweep.count(SweepResults.Outcome.FAULTY))
        + " faulty, "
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
                        .map(
                            line ->
                                Json.object(
                                    "method",
                                    line.getKey().method(),
                                    "line",
                                    line.getKey().number(),
                                    "outcome",
                                    line.getValue().name()))
                        .toList())));
    return Json.object(
        "tests",
        sweep.tests,
        "runs",
        sweep.runs,
        "hangs",
        List.copyOf(sweep.hangs),
        "coverage",
        classes);
  }
}
