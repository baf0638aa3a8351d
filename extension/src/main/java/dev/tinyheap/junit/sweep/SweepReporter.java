package dev.tinyheap.junit.sweep;

import dev.tinyheap.junit.SweepMode;
import dev.tinyheap.junit.finding.Findings;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.finding.SweepFindings;
import dev.tinyheap.junit.report.FindingsJson;
import dev.tinyheap.junit.report.ReportFolder;
import dev.tinyheap.junit.report.SweepPage;
import dev.tinyheap.junit.test.TestReporter;
import dev.tinyheap.junit.test.WatchedTest;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Gathers a sweep's runs into one page. */
final class SweepReporter {
  private final String name;
  private final ReportFolder folder;
  private final SweepFindings sweep;
  private @Nullable String fileName;
  private String link = "";

  SweepReporter(String name, ReportFolder folder) {
    this.name = name;
    this.folder = folder;
    this.sweep = new SweepFindings(name);
  }

  WatchedTest.Reporter of(SweepRun run, BiConsumer<String, String> entries) {
    return (findings, heap) -> {
      if (run.number == 0) {
        TestReporter.publishUnwatched(findings, entries);
      }
      run.notice()
          .ifPresent(text -> TestReporter.notice(entries, "sweep", findings.test() + ": " + text));
      return add(run, findings);
    };
  }

  private synchronized String add(SweepRun run, Findings findings) {
    sweep.add(run.number, run.mode == SweepMode.PERSISTENT, run.name(), run.swallowed(), findings);
    if (!findings.failed()) {
      return "";
    }
    if (fileName == null) {
      write(); // Now, so that the link leads somewhere even if the sweep is cut short.
    }
    return run.replayHint() + link;
  }

  /** Returns the plan's next run. At the end, however that comes, it writes the final page. */
  synchronized @Nullable SweepRun next(SweepPlan plan) {
    try {
      SweepRun run = plan.next();
      if (run == null) {
        write();
      }
      return run;
    } catch (HeapFailure stop) {
      sweep.cutShort(stop.getMessage());
      write();
      stop.append(link);
      throw stop;
    }
  }

  synchronized String link() {
    return link;
  }

  private void write() {
    if (folder.wants(sweep.failed())) {
      fileName = fileName != null ? fileName : folder.newName(name);
      link = folder.write(fileName, () -> SweepPage.render(sweep), () -> FindingsJson.of(sweep));
    }
  }
}
