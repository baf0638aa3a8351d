package dev.tinyheap.junit.suite;

import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.junit.TinyHeap;
import dev.tinyheap.junit.finding.Finding;
import dev.tinyheap.junit.finding.Findings;
import dev.tinyheap.junit.finding.LeakGroup;
import dev.tinyheap.junit.finding.RunResults;
import dev.tinyheap.junit.finding.SourceExcerpt;
import dev.tinyheap.junit.finding.TestName;
import dev.tinyheap.junit.report.ConsoleSummary;
import dev.tinyheap.junit.report.ReportFolder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** All tests of one launcher session, or of one execution of Jupiter if there is no launcher. */
public final class SuiteRun {
  /**
   * What a run makes of one test's findings.
   *
   * @param findings without those that the baseline knows
   * @param toldBy the test whose failure has told all of them in full, if there is one
   */
  public record Judgement(
      Findings findings, @Nullable String toldBy, List<RunResults.Tally> tallies) {}

  /** Not the run itself, which a store would close. */
  private record Closer(SuiteRun run, LauncherSession session, ReportFolder reports, Forks forks)
      implements AutoCloseable {
    @Override
    public void close() {
      run.end(this);
    }
  }

  public final Parameters parameters;
  private final RunResults results = new RunResults();
  private final Map<String, TestName> firstTellers = new HashMap<>();
  private final Map<Class<?>, Object> parts = new ConcurrentHashMap<>();
  private volatile @Nullable LauncherSession session;
  private volatile @Nullable Baseline baseline;
  private volatile @Nullable TinyHeap annotation;

  public SuiteRun(Parameters parameters) {
    this.parameters = parameters;
  }

  /** Returns a session's one run, which its first test class begins and its end sums up. */
  public static SuiteRun of(LauncherSession session, Parameters parameters, Class<?> testClass) {
    SuiteRun own = new SuiteRun(parameters);
    if (parameters.isRerun()) {
      return own;
    }
    ReportFolder reports = parameters.reports(testClass);
    return ((Closer) session.shared(() -> own.begin(session, reports))).run;
  }

  private Closer begin(LauncherSession session, ReportFolder reports) {
    this.session = session;
    Forks forks = new Forks(reports, session);
    try {
      if (reports.wants(true)) {
        forks.begin();
      }
    } catch (IOException | RuntimeException unwritable) {
      // The end of the run says so.
    }
    return new Closer(this, session, reports, forks);
  }

  private synchronized void end(Closer closer) {
    long others = closer.session.startedTests() - results.watchedTests;
    if (others > 0 && !parameters.wholeSuite()) {
      results.unchecked.put(
          "of the tests had no @TinyHeap, and went unwatched. To watch all: tinyheap.suite=true",
          others);
    }
    results.notices.addAll(closer.session.warnings());
    RunResults all = results;
    String link = "";
    try {
      if (closer.reports.wants(true)) {
        all = closer.forks.end(results);
        link = "Report: " + closer.reports.index().toUri();
      }
    } catch (IOException | RuntimeException e) {
      link = "The report could not be written: " + e;
    }
    System.err.println(ConsoleSummary.of(all, link));
  }

  public Optional<LauncherSession> session() {
    return Optional.ofNullable(session);
  }

  /** Returns the annotation for tests that have none. */
  public TinyHeap annotation() {
    TinyHeap known = annotation;
    if (known == null) {
      known = parameters.wholeSuite() ? SuiteAnnotation.of(parameters) : SuiteAnnotation.DEFAULTS;
      annotation = known;
    }
    return known;
  }

  /** Returns this run's one object of a type, for state that lasts from test to test. */
  public <T> T part(Class<T> type, Supplier<T> maker) {
    return type.cast(parts.computeIfAbsent(type, unused -> maker.get()));
  }

  /** Fails now if a test's findings could not be judged later. */
  public void validate() {
    parameters.onlyWarns();
    baseline();
  }

  /** Reads or changes the results. */
  public synchronized void update(Consumer<RunResults> change) {
    change.accept(results);
  }

  /** Prints a warning, once in a run. */
  public synchronized void warn(String text) {
    if (results.notices.add(text) && parameters.text(Parameters.SWEEP_RUN).isEmpty()) {
      System.err.println("TinyHeap: " + text);
    }
  }

  public void countUnchecked(String what, long count) {
    update(found -> found.unchecked.merge(what, count, Long::sum));
  }

  /** Tells whether a finding is to fail nothing. */
  public boolean excuses(Finding.Sighting sighting) {
    return excusesAll() || isKnown(sighting);
  }

  /** Enters a test's findings, and leaves out those that the baseline knows. */
  public Judgement judge(Findings findings) {
    if (findings.leaks().isEmpty() && findings.errors().isEmpty()) {
      return new Judgement(findings, null, List.of());
    }
    TestName test = findings.name();
    List<Finding.Sighting> all = new ArrayList<>();
    List<DiagnosedError> errors = unknown(findings.errors(), error -> Finding.of(error, test), all);
    List<String> entries = new ArrayList<>(all.stream().map(Finding.Sighting::entry).toList());
    // A test that has failed, or was stopped by an error, had no chance to free what it held.
    List<Finding.Sighting> ofLeaks = findings.failure() == null ? all : new ArrayList<>();
    List<LeakGroup> leaks =
        unknown(findings.leaks(), group -> Finding.of(group, findings), ofLeaks);
    all.stream().skip(entries.size()).forEach(sighting -> entries.add(sighting.entry()));
    baseline().add(entries);
    String toldBy = tell(all.stream().filter(sighting -> !isKnown(sighting)).toList(), test);
    return new Judgement(findings.with(leaks, errors, excusesAll()), toldBy, enter(all, test));
  }

  /** Enters one finding, and adds it to a baseline that is being updated. */
  public void enter(Finding.Sighting sighting, TestName test) {
    baseline().add(List.of(sighting.entry()));
    enter(List.of(sighting), test);
  }

  /** Enters what a test has met, and returns the tallies. */
  private synchronized List<RunResults.Tally> enter(
      List<Finding.Sighting> sightings, TestName test) {
    Set<RunResults.Tally> tallies = new LinkedHashSet<>();
    for (Finding.Sighting sighting : sightings) {
      RunResults.Tally tally = results.tallyOf(sighting.finding());
      StackTraceElement blamed = sighting.finding().blamed();
      if (tally.testCount == 0 && blamed != null) {
        tally.source = SourceExcerpt.of(blamed, test.testClass());
      }
      tally.known &= isKnown(sighting);
      results.occurredEntries.add(sighting.entry());
      results.occurredEntries.addAll(sighting.olderEntries());
      if (tallies.add(tally)) {
        tally.testCount++;
        tally.addTest(test.display(), "");
      }
    }
    return List.copyOf(tallies);
  }

  private <T> List<T> unknown(
      List<T> found, Function<T, Finding.Sighting> describe, List<Finding.Sighting> sightings) {
    List<T> unknown = new ArrayList<>();
    for (T each : found) {
      Finding.Sighting sighting = describe.apply(each);
      sightings.add(sighting);
      if (!isKnown(sighting)) {
        unknown.add(each);
      }
    }
    return unknown;
  }

  /**
   * Returns an earlier test, if earlier tests have told all of these. A rerun tells its own again.
   */
  private synchronized @Nullable String tell(List<Finding.Sighting> sightings, TestName test) {
    List<TestName> tellers =
        sightings.stream()
            .map(sighting -> firstTellers.computeIfAbsent(sighting.finding().key(), key -> test))
            .toList();
    return tellers.isEmpty() || tellers.contains(test) ? null : tellers.get(0).display();
  }

  public boolean isKnown(Finding.Sighting sighting) {
    Set<String> entries = baseline().entries;
    return entries.contains(sighting.entry())
        || sighting.olderEntries().stream().anyMatch(entries::contains);
  }

  private boolean excusesAll() {
    return parameters.onlyWarns() || baseline().updates;
  }

  private Baseline baseline() {
    Baseline known = baseline;
    if (known == null) {
      synchronized (this) {
        known = baseline != null ? baseline : Baseline.of(parameters);
        baseline = known;
        results.baselineEntries.addAll(known.entries);
      }
    }
    return known;
  }
}
