package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.BaselineUse;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.heap.text.Text;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A run's {@code summary.json}. Within a version, fields may be added but never renamed or removed.
 */
final class SummaryJson {
  private static final int VERSION = 1;

  private SummaryJson() {}

  static String of(RunResults results, Instant date) {
    return Json.write(
        Json.object(
            "version",
            VERSION,
            "tinyheap",
            ReportFolder.VERSION,
            "date",
            date.toString(),
            "modules",
            List.copyOf(results.modules),
            "settings",
            List.copyOf(results.settings),
            "watchedTests",
            results.watchedTests,
            "allocatingTests",
            results.allocatingTests,
            "excludedTests",
            results.excludedTests,
            "excludedModules",
            List.copyOf(results.excludedModules),
            "mergedFrom",
            results.mergedFrom.isEmpty() ? null : List.copyOf(results.mergedFrom),
            "findings",
            results.findings().stream().map(SummaryJson::finding).toList(),
            "sweep",
            results.sweep.ran ? SweepSummary.json(results.sweep) : null,
            "staleBaselineEntries",
            results.staleEntries(),
            "baseline",
            results.baseline.entries.isEmpty() ? null : baseline(results.baseline),
            "problems",
            List.copyOf(results.problems),
            "unchecked",
            results.unchecked.entrySet().stream()
                .map(each -> Json.object("count", each.getValue(), "what", each.getKey()))
                .toList(),
            "notices",
            Stream.concat(ConsoleSummary.unseen(results).stream(), results.notices.stream())
                .toList()));
  }

  private static Map<String, Object> baseline(BaselineUse use) {
    return Json.object(
        "entries",
        List.copyOf(use.entries),
        "expected",
        List.copyOf(use.expected),
        "passed",
        List.copyOf(use.passed),
        "unfinished",
        List.copyOf(use.unfinished));
  }

  private static Map<String, Object> source(SourceExcerpt source) {
    return Json.object(
        "path",
        source.path(),
        "line",
        source.line(),
        "firstLine",
        source.firstLine(),
        "lines",
        source.lines());
  }

  private static Map<String, Object> finding(RunResults.Tally tally) {
    Finding finding = tally.finding;
    StackTraceElement blamed = finding.blamed();
    StackTraceElement dropper = finding.droppedAt();
    boolean isError = finding.kind() == Finding.Kind.MEMORY_ERROR;
    return Json.object(
        "kind",
        finding.kind().name(),
        isError ? "error" : "api",
        finding.detail(),
        "injected",
        tally.injected == null ? null : tally.injected.name(),
        "owner",
        finding.owner().name(),
        "known",
        tally.standing == RunResults.Standing.KNOWN,
        "listedOnly",
        tally.standing == RunResults.Standing.LISTED,
        "title",
        finding.title(),
        "bytes",
        isError ? null : finding.bytes(),
        "blamed",
        blamed == null ? null : Text.frame(blamed),
        "droppedAt",
        dropper == null ? null : Text.frame(dropper),
        "stack",
        FindingsJson.stack(finding.stack()),
        "message",
        finding.text(),
        "testCount",
        tally.testCount,
        "tests",
        List.copyOf(tally.tests.keySet()),
        "pages",
        List.copyOf(tally.tests.values()),
        "modules",
        List.copyOf(tally.modules),
        "source",
        tally.source == null ? null : source(tally.source),
        "id",
        finding.key(),
        "baselineEntries",
        List.copyOf(tally.entries));
  }
}
