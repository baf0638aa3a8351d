package dev.tinyheap.junit.report;

import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.Finding;
import dev.tinyheap.junit.finding.RunResults;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A run's {@code summary.json}. Within a version, fields may be added but never renamed or removed.
 */
final class SummaryJson {
  private static final int VERSION = 1;

  private SummaryJson() {}

  static String of(RunResults results) {
    return Json.write(
        Json.object(
            "version",
            VERSION,
            "watchedTests",
            results.watchedTests,
            "allocatingTests",
            results.allocatingTests,
            "findings",
            results.findings().stream().map(SummaryJson::finding).toList(),
            "sweep",
            results.sweep.ran ? SweepSummary.json(results.sweep) : null,
            "staleBaselineEntries",
            results.staleEntries(),
            "notices",
            Stream.concat(ConsoleSummary.unseen(results).stream(), results.notices.stream())
                .toList()));
  }

  private static Map<String, Object> finding(RunResults.Tally tally) {
    Finding finding = tally.finding;
    StackTraceElement blamed = finding.blamed();
    boolean isError = finding.kind() == Finding.Kind.MEMORY_ERROR;
    return Json.object(
        "kind",
        finding.kind().name(),
        isError ? "error" : "api",
        finding.detail(),
        "known",
        tally.known,
        "title",
        finding.title(),
        "bytes",
        isError ? null : finding.bytes(),
        "blamed",
        blamed == null ? null : Text.frame(blamed),
        "stack",
        FindingsJson.stack(finding.stack()),
        "message",
        finding.text(),
        "testCount",
        tally.testCount,
        "tests",
        List.copyOf(tally.tests.keySet()));
  }
}
