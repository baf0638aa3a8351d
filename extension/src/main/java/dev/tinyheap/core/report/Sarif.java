package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.core.source.ProjectFiles;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** A run's findings in SARIF 2.1.0, which code hosts show on the lines of a pull request. */
final class Sarif {
  private Sarif() {}

  static String of(RunResults results, ProjectFiles files) {
    // GitHub shows every result as an open alert, whatever it says of being suppressed.
    Map<String, Integer> seen = new HashMap<>();
    List<Object> fresh = new ArrayList<>();
    for (RunResults.Tally tally :
        results.findings().stream()
            .filter(each -> each.standing.isNew())
            .sorted(Comparator.comparing(each -> each.finding.key()))
            .toList()) {
      // An entry has no line numbers, so a finding stays the same one when its code moves.
      String entry =
          tally.entries.stream()
              .map(entries -> entries.get(0))
              .sorted()
              .findFirst()
              .orElse(tally.finding.key());
      fresh.add(
          result(
              tally,
              Json.object(
                  "primaryLocationLineHash",
                  Html.anchorOf(entry) + ":" + seen.merge(entry, 1, Integer::sum),
                  "baselineEntry/v1",
                  entry),
              files));
    }
    Map<String, Object> driver =
        Json.object(
            "name",
            "TinyHeap",
            "version",
            ReportFolder.VERSION,
            "rules",
            Arrays.stream(Finding.Kind.values()).map(Sarif::rule).toList());
    Map<String, Object> invocation =
        Json.object(
            "executionSuccessful",
            results.watchedTests > 0 && results.problems.isEmpty(),
            "toolExecutionNotifications",
            results.problems.stream()
                .map(problem -> Json.object("level", "error", "message", text(problem)))
                .toList());
    Map<String, Object> run =
        Json.object(
            "tool", Json.object("driver", driver),
            "invocations", List.of(invocation),
            "results", fresh);
    return Json.write(
        Json.object(
            "$schema", "https://json.schemastore.org/sarif-2.1.0.json",
            "version", "2.1.0",
            "runs", List.of(run)));
  }

  private static Map<String, Object> rule(Finding.Kind kind) {
    String description =
        switch (kind) {
          case MEMORY_ERROR -> "Off-heap memory is misused";
          case CRASH_ON_FAILURE -> "Code crashes when an allocation fails";
          case LEAK -> "Off-heap memory is never freed";
          case LEAK_ON_FAILURE -> "Off-heap memory is lost on an error path";
          case LEFT_TO_COLLECTOR -> "Off-heap memory is left to the garbage collector";
        };
    return Json.object("id", id(kind), "shortDescription", text(description));
  }

  private static String id(Finding.Kind kind) {
    return kind.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private static Map<String, Object> result(
      RunResults.Tally tally, Map<String, Object> fingerprints, ProjectFiles files) {
    Finding finding = tally.finding;
    return Json.object(
        "ruleId",
        id(finding.kind()),
        "level",
        tally.standing == Standing.NEW ? "error" : "warning",
        "message",
        text(ConsoleSummary.headline(tally) + "\n\n" + finding.text()),
        "locations",
        List.of(location(tally, files)),
        "partialFingerprints",
        fingerprints,
        "baselineState",
        "new",
        "properties",
        Json.object("owner", finding.owner().name()));
  }

  /** GitHub refuses the whole file if one result has no physical location. */
  private static Map<String, Object> location(RunResults.Tally tally, ProjectFiles files) {
    SourceExcerpt source = tally.source;
    StackTraceElement blamed = tally.finding.blamed();
    return Json.object(
        "physicalLocation",
        Json.object(
            "artifactLocation",
            Json.object(
                "uri", uri(source == null ? files.buildFileOf(tally.modules) : source.path())),
            "region",
            Json.object("startLine", source == null ? 1 : source.line())),
        "logicalLocations",
        blamed == null
            ? null
            : List.of(
                Json.object(
                    "fullyQualifiedName",
                    blamed.getClassName() + "." + blamed.getMethodName(),
                    "kind",
                    "function")));
  }

  private static String uri(String path) {
    return URLEncoder.encode(path, StandardCharsets.UTF_8).replace("+", "%20").replace("%2F", "/");
  }

  /** In SARIF, braces make a placeholder and square brackets a link. */
  private static Map<String, Object> text(String text) {
    return Json.object("text", text.replace("{", "{{").replace("}", "}}").replace("](", "] ("));
  }
}
