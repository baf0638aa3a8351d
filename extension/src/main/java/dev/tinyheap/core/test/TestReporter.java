package dev.tinyheap.core.test;

import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.core.report.FindingsJson;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.report.TestPage;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.Threads;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;

/**
 * Writes one test's page and trace, and publishes what a passing test should still let one know.
 */
public final class TestReporter implements WatchedTest.Reporter {
  private final BiConsumer<String, String> entries;
  private final Settings settings;
  private final boolean trace;

  /** Publishes to {@code entries}, which takes a key and a text for the framework's own report. */
  public TestReporter(BiConsumer<String, String> entries, Settings settings, boolean trace) {
    this.entries = entries;
    this.settings = settings;
    this.trace = trace;
  }

  @Override
  public WatchedTest.Ending report(Findings findings, InspectableHeap heap) {
    ReportFolder folder = settings.run().parameters.reports(findings.name().testClass());
    publishUnwatched(findings, settings.run(), entries);
    if (trace) {
      notice(entries, "trace", folder.writeTrace(findings.test(), heap.trace()).strip());
    }
    Summary summary = heap.summary();
    boolean usedHeap = summary.allocations() + summary.failures() > 0;
    if (!folder.wants(
        !findings.isClean() || (findings.failed() && (usedHeap || !findings.errors().isEmpty())))) {
      return WatchedTest.Ending.NONE;
    }
    String page = folder.newName(findings.test());
    String link =
        folder.write(
            page, () -> TestPage.render(findings, heap), () -> FindingsJson.of(findings, summary));
    entries.accept("tinyheap.report", link.strip());
    return new WatchedTest.Ending(link, page + ".html");
  }

  public static void publishUnwatched(
      Findings findings, SuiteRun run, BiConsumer<String, String> entries) {
    if (!findings.unseen().threads().isEmpty()) {
      entries.accept("tinyheap.unwatched", findings.test() + ": " + TextReport.unwatched(findings));
      Advice advice = findings.name().advice();
      run.countUnchecked(
          "of the tests ran while unwatched threads allocated. To watch those: "
              + advice.set("threads", Threads.ALL),
          1);
      // In a whole suite, the same threads would be named for test after test.
      run.warn(
          (advice == Advice.PARAMETER ? "" : findings.test() + ": ")
              + TextReport.unwatched(findings));
    }
  }

  /** A schedule that injected nothing has left the path that it was written for untested. */
  public static void warnIfNothingFailed(WatchedTest watched, BiConsumer<String, String> entries) {
    Settings settings = watched.settings;
    Faults faults = watched.watch.faults();
    boolean drawn = settings.annotation().failProbability() != Double.NEGATIVE_INFINITY;
    if (settings.schedule() == null || drawn || faults.failed() > 0) {
      return;
    }
    if (settings.advice() == Advice.PARAMETER) {
      settings
          .run()
          .countUnchecked(
              "of the tests had no failure injected, despite the tinyheap.fail parameters.", 1);
    } else {
      String filters =
          settings.annotation().failUnder().length > 0
              ? " that failUnder matches"
              : settings.annotation().failMinSize() != HeapConfig.UNSET
                  ? " of failMinSize or more"
                  : "";
      notice(
          entries,
          "injection",
          watched.name.display()
              + ": nothing was injected: failAfter is "
              + settings.schedule().successes()
              + ", and the test made "
              + Text.count(faults.seen(), "allocation")
              + filters
              + ".");
    }
  }

  private static final class ClassesWithSetUp {
    final Set<Class<?>> noted = ConcurrentHashMap.newKeySet();
  }

  /**
   * Counts, once, a class that has code of its own outside its tests.
   *
   * @param what what its framework calls such code, in the plural
   */
  public static void noteUnwatchedSetUp(SuiteRun run, Class<?> testClass, String what) {
    if (run.parameters.wholeSuite()
        && run.part(ClassesWithSetUp.class, ClassesWithSetUp::new).noted.add(testClass)) {
      run.countUnchecked(
          "of the test classes had "
              + what
              + ". What those allocate was not checked for leaks or memory errors. To check it: "
              + Advice.PARAMETER.set("scope", Scope.CLASS),
          1);
    }
  }

  /** Build tools seldom show report entries, so a notice goes to standard error as well. */
  public static void notice(BiConsumer<String, String> entries, String key, String text) {
    entries.accept("tinyheap." + key, text);
    System.err.println("TinyHeap: " + text);
  }
}
