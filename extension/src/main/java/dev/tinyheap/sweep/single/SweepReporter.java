package dev.tinyheap.sweep.single;

import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.SweepFindings;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.report.FindingsJson;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.report.SweepPage;
import dev.tinyheap.core.test.CrashTrail;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.junit.SweepMode;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Gathers a sweep's runs into one page. */
public final class SweepReporter {
  public final CrashTrail trail;
  private final String name;
  private final SuiteRun suite;
  private final ReportFolder folder;
  private final SweepFindings sweep;
  private @Nullable String fileName;
  private String link = "";

  public SweepReporter(TestName test, SuiteRun suite) {
    this.name = test.display();
    this.suite = suite;
    this.folder = suite.parameters.reports(test.testClass());
    this.trail = new CrashTrail(folder, suite.spareTrail().orElse(null));
    this.sweep = new SweepFindings(name);
  }

  public WatchedTest.Reporter of(SweepRun run, BiConsumer<String, String> entries) {
    return (findings, heap) -> {
      if (run.number == 0) {
        TestReporter.publishUnwatched(findings, suite, entries);
      }
      run.notice()
          .ifPresent(text -> TestReporter.notice(entries, "sweep", findings.test() + ": " + text));
      return add(run, findings);
    };
  }

  private synchronized WatchedTest.Ending add(SweepRun run, Findings findings) {
    sweep.add(run.number, run.mode == SweepMode.PERSISTENT, run.name(), run.swallowed(), findings);
    if (!findings.failed() && findings.isClean()) {
      return WatchedTest.Ending.NONE;
    }
    if (fileName == null) {
      write(); // Now, so that the link leads somewhere even if the sweep is cut short.
    }
    return new WatchedTest.Ending(
        run.replayHint() + link, fileName == null ? "" : fileName + ".html");
  }

  /** Returns the plan's next run. At the end, however that comes, it writes the final page. */
  public synchronized @Nullable SweepRun next(SweepPlan plan) {
    try {
      SweepRun run = plan.next();
      if (run == null) {
        trail.close();
        write();
      }
      return run;
    } catch (HeapFailure stop) {
      trail.close();
      sweep.cutShort(stop.getMessage());
      write();
      stop.append(link);
      throw stop;
    }
  }

  public synchronized String link() {
    return link;
  }

  private void write() {
    if (folder.wants(sweep.hasFindings())) {
      fileName = fileName != null ? fileName : folder.newName(name);
      link = folder.write(fileName, () -> SweepPage.render(sweep), () -> FindingsJson.of(sweep));
    }
  }
}
