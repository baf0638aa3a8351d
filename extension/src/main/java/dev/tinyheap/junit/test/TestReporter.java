package dev.tinyheap.junit.test;

import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.junit.finding.Findings;
import dev.tinyheap.junit.finding.TextReport;
import dev.tinyheap.junit.report.FindingsJson;
import dev.tinyheap.junit.report.ReportFolder;
import dev.tinyheap.junit.report.TestPage;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Writes one test's page and trace, and publishes what a passing test should still let one know.
 */
public final class TestReporter implements WatchedTest.Reporter {
  private final ExtensionContext context;
  private final ReportFolder folder;
  private final boolean trace;

  TestReporter(ExtensionContext context, ReportFolder folder, boolean trace) {
    this.context = context;
    this.folder = folder;
    this.trace = trace;
  }

  @Override
  public String report(Findings findings, InspectableHeap heap) {
    publishUnwatched(findings, context::publishReportEntry);
    if (trace) {
      notice(
          context::publishReportEntry,
          "trace",
          folder.writeTrace(findings.test(), heap.trace()).strip());
    }
    Summary summary = heap.summary();
    boolean usedHeap = summary.allocations() + summary.failures() > 0;
    if (!folder.wants(findings.failed() && (usedHeap || !findings.isClean()))) {
      return "";
    }
    String link =
        folder.write(
            folder.newName(findings.test()),
            () -> TestPage.render(findings, heap),
            () -> FindingsJson.of(findings, summary));
    context.publishReportEntry("tinyheap.report", link.strip());
    return link;
  }

  public static void publishUnwatched(Findings findings, BiConsumer<String, String> entries) {
    if (!findings.unwatchedThreads().isEmpty()) {
      notice(
          entries,
          "unwatched",
          findings.test() + ": " + TextReport.unwatched(findings.unwatchedThreads()));
    }
  }

  /** Build tools seldom show report entries, so a notice goes to standard error as well. */
  public static void notice(BiConsumer<String, String> entries, String key, String text) {
    entries.accept("tinyheap." + key, text);
    System.err.println("TinyHeap: " + text);
  }
}
