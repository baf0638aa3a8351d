package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.SourceExcerpt;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** A run's findings in SARIF 2.1.0, which code hosts show on the lines of a pull request. */
final class Sarif {
  private Sarif() {}

  static String of(RunResults results) {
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
            "results", results.findings().stream().map(Sarif::result).toList());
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
          case LEAK_ON_FAILURE -> "Off-heap memory is lost when an allocation fails";
          case LEFT_TO_COLLECTOR -> "Off-heap memory is left to the garbage collector";
        };
    return Json.object("id", id(kind), "shortDescription", text(description));
  }

  private static String id(Finding.Kind kind) {
    return kind.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  private static Map<String, Object> result(RunResults.Tally tally) {
    Finding finding = tally.finding;
    boolean known = tally.standing == Standing.KNOWN;
    return Json.object(
        "ruleId",
        id(finding.kind()),
        "level",
        switch (tally.standing) {
          case NEW -> "error";
          case WARNED -> "warning";
          case LISTED, KNOWN -> "note";
        },
        "message",
        text(ConsoleSummary.headline(tally) + "\n\n" + finding.text()),
        "locations",
        List.of(location(tally)),
        // An entry has no line numbers, so a finding stays the same one when its code moves.
        "partialFingerprints",
        tally.entries.stream()
            .map(entries -> entries.get(0))
            .sorted()
            .findFirst()
            .map(entry -> Json.object("baselineEntry/v1", entry))
            .orElse(null),
        "baselineState",
        known ? "unchanged" : "new",
        "suppressions",
        known ? List.of(Json.object("kind", "external")) : List.of(),
        "properties",
        Json.object("owner", finding.owner().name()));
  }

  private static Map<String, Object> location(RunResults.Tally tally) {
    SourceExcerpt source = tally.source;
    StackTraceElement blamed = tally.finding.blamed();
    return Json.object(
        "physicalLocation",
        source == null
            ? null
            : Json.object(
                "artifactLocation", Json.object("uri", uri(source.path())),
                "region", Json.object("startLine", source.line())),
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
