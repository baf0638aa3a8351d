package dev.tinyheap.core.report;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A suite sweep on the console and in {@code summary.json}. */
final class SweepSummary {
  private static final int LISTED = 3;

  /** The console leaves out the tests that cost less. */
  private static final long COSTLY_MILLIS = 3000;

  private SweepSummary() {}

  static List<String> lines(SweepResults sweep) {
    List<String> lines = new ArrayList<>(List.of(swept(sweep)));
    ownLines(sweep.coverage).ifPresent(lines::add);
    if (sweep.coverage.results().findAny().isEmpty() && !sweep.selection.isEmpty()) {
      lines.add(sweep.selection + " has picked no allocation, so nothing was made to fail.");
    }
    list(
        lines,
        "Suspects, which fail nothing and are explained in the report: ",
        sweep.suspects().stream().map(SweepResults.Suspect::title).toList());
    list(lines, "Tests that could not be swept: ", unswept(sweep));
    List<String> costly = costly(sweep, COSTLY_MILLIS);
    if (!costly.isEmpty()) {
      lines.add("The tests that cost the most:");
      ConsoleSummary.list(lines, costly.subList(0, Math.min(LISTED, costly.size())), LISTED);
    }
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

  static List<String> costly(SweepResults sweep, long leastMillis) {
    return sweep.costliest().stream()
        .filter(test -> test.getValue() >= leastMillis)
        .map(test -> seconds(test.getValue()) + ": " + test.getKey())
        .toList();
  }

  private static String seconds(long millis) {
    return Math.round(millis / 1000.0) + " s";
  }

  static String swept(SweepResults sweep) {
    List<Coverage.OfClass> all = sweep.coverage.classes();
    return "Swept "
        + Text.count(sweep.tests, "test")
        + " in "
        + Text.count(sweep.runs, "run")
        + " and "
        + seconds(sweep.millis)
        + ". Lines: "
        + count(all, Coverage.Mark.SURVIVED)
        + " survived a failure, "
        + count(all, Coverage.Mark.FAULTY)
        + " faulty, "
        + count(all, Coverage.Mark.SUSPECT)
        + " suspect, "
        + count(all, Coverage.Mark.CALLER)
        + " leading to those, "
        + count(all, Coverage.Mark.NOT_TRIED)
        + " not tried.";
  }

  static Optional<String> ownLines(Coverage coverage) {
    List<Coverage.OfClass> own = coverage.ownClasses();
    return Coverage.percentTried(own).stream()
        .mapToObj(
            percent ->
                "Tried "
                    + percent
                    + "% of the project's own "
                    + Text.count(own.stream().flatMap(Coverage.OfClass::marks).count(), "line")
                    + ". Reached by no test: "
                    + count(own, Coverage.Mark.UNREACHED)
                    + ".")
        .findFirst();
  }

  static String count(List<Coverage.OfClass> types, Coverage.Mark mark) {
    return Text.number(
        types.stream().flatMap(Coverage.OfClass::marks).filter(mark::equals).count());
  }

  static Map<String, Object> json(SweepResults sweep) {
    List<Coverage.OfClass> classes = sweep.coverage.classes();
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
        "costliest",
        sweep.costliest().stream()
            .map(test -> Json.object("test", test.getKey(), "millis", test.getValue()))
            .toList(),
        "coverage",
        classes.stream().filter(type -> !type.lines.isEmpty()).map(SweepSummary::type).toList(),
        "unreached",
        classes.stream()
            .flatMap(
                type ->
                    type.unreached().stream()
                        .map(
                            line ->
                                Json.object(
                                    "class",
                                    type.name,
                                    "method",
                                    line.method(),
                                    "line",
                                    line.number(),
                                    "file",
                                    type.file)))
            .toList());
  }

  private static Map<String, Object> type(Coverage.OfClass type) {
    return Json.object(
        "class",
        type.name,
        "file",
        type.file,
        "own",
        type.own,
        "lines",
        type.lines.entrySet().stream().map(line -> line(line.getKey(), line.getValue())).toList());
  }

  private static Map<String, Object> line(Coverage.Line line, Coverage.Result result) {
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
        result.errors().stream().sorted().map(ErrorKind::name).toList(),
        "atFault",
        result.atFault(),
        "leadsTo",
        result.problems().isEmpty() ? null : result.problems(),
        "tests",
        result.tests());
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
