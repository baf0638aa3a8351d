package dev.tinyheap.core.test;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.baseline.Baseline;
import dev.tinyheap.core.baseline.TestInventory;
import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.config.SuiteAnnotation;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.forks.Forks;
import dev.tinyheap.core.forks.Journal;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.junit.TinyHeap;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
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
   * @param findings without those that are not new
   * @param toldBy the test whose failure has told all of them in full, if there is one
   */
  public record Judgement(
      Findings findings, @Nullable String toldBy, List<RunResults.Tally> tallies) {}

  /** Not the run itself, which a store would close. */
  private record Closer(SuiteRun run, LauncherSession session, Forks forks)
      implements AutoCloseable {
    @Override
    public void close() {
      run.end(session, forks);
    }
  }

  public final Parameters parameters;
  private final RunResults results = new RunResults();
  private final Map<String, String> settings = new ConcurrentHashMap<>();
  private final Map<String, TestName> firstTellers = new HashMap<>();
  private final Map<Class<?>, Object> parts = new ConcurrentHashMap<>();
  private final Map<Class<?>, CodeRoles> roles = new ConcurrentHashMap<>();
  private final TestInventory inventory = new TestInventory();

  /** The names of the tests that are under way, by their ids. */
  private final Map<String, String> running = new LinkedHashMap<>();

  private final CrashTrail.Spare spareTrail = new CrashTrail.Spare();
  private volatile @Nullable LauncherSession session;
  private volatile @Nullable Baseline baseline;
  private volatile @Nullable TinyHeap annotation;
  private Journal journal = Journal.none();

  public SuiteRun(Parameters given) {
    Parameters completed = CommandRun.current().map(run -> run.withDefaults(given)).orElse(given);
    parameters =
        new Parameters(
            name -> {
              Optional<String> value = completed.lookup().apply(name);
              value.ifPresent(text -> settings.put(name, text));
              return value;
            });
  }

  /** Returns a session's one run, which its first test class begins and its end sums up. */
  public static SuiteRun of(LauncherSession session, Parameters parameters, Class<?> testClass) {
    SuiteRun own = new SuiteRun(parameters);
    if (parameters.isRerun()) {
      return own;
    }
    ReportFolder reports = own.parameters.reports(testClass);
    return ((Closer) session.shared(() -> own.begin(session, reports, testClass))).run;
  }

  private synchronized Closer begin(
      LauncherSession session, ReportFolder reports, Class<?> testClass) {
    if (parameters.asksForWholeSuite()) {
      JvmAtStart.of(testClass);
    }
    this.session = session;
    Forks forks = new Forks(reports, session, Build.moduleOf(testClass));
    journal = forks.begin();
    ChildProcesses.testsBegin();
    return new Closer(this, session, forks);
  }

  private synchronized void end(LauncherSession ended, Forks forks) {
    long others = ended.startedTests() - results.watchedTests - results.excludedTests;
    if (others > 0 && !parameters.wholeSuite()) {
      results.unchecked.put(
          "of the tests had no @TinyHeap, and went unwatched. To watch all: tinyheap.suite=true",
          others);
    }
    results.notices.addAll(ended.warnings());
    settings.forEach(
        (name, value) -> {
          if (name.startsWith("tinyheap.") && !name.equals("tinyheap.report.dir")) {
            results.settings.add(name + "=" + value);
          }
        });
    if (!running.isEmpty()) {
      results.problems.add(Journal.death(List.copyOf(running.values())));
    }
    if (!results.unmetEntries().isEmpty()) {
      inventory.addTo(results.baseline);
    }
    if (CommandRun.current().isEmpty()) {
      parameters.addUnreachedLines(results, List.of());
    }
    ChildProcesses.testsEnd();
    spareTrail.discard();
    journal.close();
    forks.end(results);
  }

  /** Notes a test or class that is being watched, so that it can be named if the JVM dies. */
  public synchronized void started(TestName test) {
    running.put(test.id(), test.display());
    if (inventory.add(test.testClass())) {
      results.modules.add(Build.moduleOf(test.testClass()));
    }
    journal.started(test.display());
  }

  /**
   * Notes its end. A second call does nothing.
   *
   * @param completed whether it neither failed by itself nor was aborted
   */
  public synchronized void finished(TestName test, boolean completed) {
    if (running.remove(test.id()) != null) {
      journal.finished(test.display(), results);
      if (!results.baseline.entries.isEmpty()) {
        results.baseline.ran(test.method(), completed);
      }
    }
  }

  /**
   * Notes a sweep that is under way, so that it is named if the JVM dies. Returns what notes its
   * end.
   */
  public synchronized Runnable sweeping() {
    String name = "the sweep";
    running.put(name, name);
    journal.started(name);
    return () ->
        update(
            unused -> {
              running.remove(name);
              journal.finished(name, results);
            });
  }

  /** Tells whether the command will judge this run, so that no test need fail for it. */
  public boolean isJudgedByCommand() {
    return isLeftToCommand(false);
  }

  public Optional<LauncherSession> session() {
    return Optional.ofNullable(session);
  }

  /** Returns nothing without a session, since only its end would delete the file. */
  public Optional<CrashTrail.Spare> spareTrail() {
    return session().map(unused -> spareTrail);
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

  /**
   * Tells whether {@code tinyheap.exclude} covers a test, or all of a class's if the method is "".
   */
  public boolean excludes(Class<?> testClass, String method) {
    return part(Exclusions.class, () -> Exclusions.of(parameters)).covers(testClass, method);
  }

  public void countExcluded() {
    update(found -> found.excludedTests++);
  }

  public CodeRoles rolesFor(Class<?> testClass) {
    return roles.computeIfAbsent(
        testClass, unused -> new CodeRoles(List.of(testClass), parameters.testCode()));
  }

  /** Fails now if a test's findings could not be judged later. */
  public void validate() {
    parameters.check();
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

  /** Tells whether a finding of the suite's sweep is to fail nothing in this JVM. */
  public boolean excuses(Finding.Sighting sighting) {
    return excuses(sighting, false);
  }

  /** Tells whether a finding is not to fail the test that met it. */
  public boolean excuses(Finding.Sighting sighting, TestName test) {
    return excuses(sighting, test.advice() == Advice.ATTRIBUTE);
  }

  private boolean excuses(Finding.Sighting sighting, boolean ownTest) {
    return standing(sighting, ownTest) != Standing.NEW || isLeftToCommand(ownTest);
  }

  private Standing standing(Finding.Sighting sighting, boolean ownTest) {
    // Before the baseline, so that an update and the next run count the same findings.
    Finding finding = sighting.finding();
    if ((finding.isCollectedBuffer() && commandDecides("tinyheap.leaks", ownTest))
        || (finding.isTestsOwnLeak() && !parameters.failsOnTestsLeaks())) {
      return Standing.LISTED;
    }
    return isKnown(sighting) ? Standing.KNOWN : onlyWarns() ? Standing.WARNED : Standing.NEW;
  }

  private boolean isLeftToCommand(boolean ownTest) {
    return commandDecides("tinyheap.verdict", ownTest);
  }

  /**
   * A project's own parameters win over the command's defaults, and so does a test that was written
   * for TinyHeap.
   *
   * @param ownTest whether the test has an annotation, or injects failures itself
   */
  private boolean commandDecides(String parameter, boolean ownTest) {
    return !ownTest
        && session != null
        && CommandRun.current().isPresent()
        && parameters.text(parameter).isEmpty();
  }

  /** Enters a test's findings, and leaves out those that are not new. */
  public Judgement judge(Findings findings) {
    if (findings.leaks().isEmpty() && findings.errors().isEmpty()) {
      return new Judgement(findings, null, List.of());
    }
    TestName test = findings.name();
    boolean ownTest = test.advice() == Advice.ATTRIBUTE || findings.injections().count() > 0;
    List<Finding.Sighting> all = new ArrayList<>();
    List<DiagnosedError> errors =
        fresh(findings.errors(), error -> Finding.of(error, test), ownTest, all);

    // A test that has failed, or was stopped by an error, had no chance to free what it held.
    List<Finding.Sighting> ofLeaks = findings.failure() == null ? all : new ArrayList<>();
    List<LeakGroup> leaks =
        fresh(findings.leaks(), group -> Finding.of(group, findings), ownTest, ofLeaks);
    addToBaseline(all, ownTest);
    String toldBy =
        tell(all.stream().filter(sighting -> standing(sighting, ownTest).isNew()).toList(), test);
    boolean excused = onlyWarns() || isLeftToCommand(ownTest);
    return new Judgement(findings.with(leaks, errors, excused), toldBy, enter(all, test, ownTest));
  }

  /** Enters a sweep's finding, and adds it to a baseline that is being updated. */
  public synchronized void enter(Finding.Sighting sighting, TestName test, ErrorKind injected) {
    addToBaseline(List.of(sighting), false);
    RunResults.Tally tally = results.tallyOf(sighting.finding());
    tally.injected = requireNonNullElse(tally.injected, injected);
    enter(List.of(sighting), test, false);
  }

  private void addToBaseline(List<Finding.Sighting> sightings, boolean ownTest) {
    baseline()
        .add(
            sightings.stream()
                .filter(sighting -> standing(sighting, ownTest) != Standing.LISTED)
                .map(Finding.Sighting::entry)
                .toList());
  }

  /** Enters what a test has met, and returns the tallies. */
  private synchronized List<RunResults.Tally> enter(
      List<Finding.Sighting> sightings, TestName test, boolean ownTest) {
    Set<RunResults.Tally> tallies = new LinkedHashSet<>();
    for (Finding.Sighting sighting : sightings) {
      RunResults.Tally tally = results.tallyOf(sighting.finding());
      if (tally.testCount == 0) {
        tally.testClass = test.testClass().getName();
      }
      Standing before = tally.standing;
      tally.raise(standing(sighting, ownTest));
      tally.modules.add(Build.moduleOf(test.testClass()));
      List<String> entries = new ArrayList<>(List.of(sighting.entry()));
      entries.addAll(sighting.olderEntries());
      tally.entries.add(entries);
      if (tallies.add(tally)) {
        tally.testCount++;
        tally.addTest(test.display(), "");
      }
      if (tally.testCount == 1 || tally.standing != before) {
        journal.found(tally);
      }
    }
    return List.copyOf(tallies);
  }

  private <T> List<T> fresh(
      List<T> found,
      Function<T, Finding.Sighting> describe,
      boolean ownTest,
      List<Finding.Sighting> sightings) {
    List<T> fresh = new ArrayList<>();
    for (T each : found) {
      Finding.Sighting sighting = describe.apply(each);
      sightings.add(sighting);
      if (standing(sighting, ownTest).isNew()) {
        fresh.add(each);
      }
    }
    return fresh;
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

  private boolean onlyWarns() {
    return parameters.onlyWarns() || baseline().updates;
  }

  private Baseline baseline() {
    Baseline known = baseline;
    if (known == null) {
      synchronized (this) {
        known = baseline != null ? baseline : Baseline.of(parameters);
        baseline = known;
        results.baseline.entries.addAll(known.entries);
      }
    }
    return known;
  }
}
