package dev.tinyheap.core.test;

import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.core.baseline.TestInventory;
import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.config.SuiteAnnotation;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.forks.Forks;
import dev.tinyheap.core.forks.Journal;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.junit.TinyHeap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** All tests of one launcher session, or of one execution of Jupiter if there is no launcher. */
public final class SuiteRun {
  /** Not the run itself, which a store would close. */
  private record Closer(SuiteRun run, LauncherSession session, Forks forks)
      implements AutoCloseable {
    @Override
    public void close() {
      run.end(session, forks);
    }
  }

  public final Parameters parameters;
  public final Judge judge = new Judge(this);
  private final RunResults results = new RunResults();
  private final Map<String, String> settings = new ConcurrentHashMap<>();
  private final Map<Class<?>, Object> parts = new ConcurrentHashMap<>();
  private final Map<Class<?>, CodeRoles> roles = new ConcurrentHashMap<>();
  private final TestInventory inventory = new TestInventory();

  /** The names of the tests that are under way, by their ids. */
  private final Map<String, String> running = new LinkedHashMap<>();

  private final CrashTrail.Spare spareTrail = new CrashTrail.Spare();
  private volatile @Nullable LauncherSession session;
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
    judge.baseline();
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

  /** Notes a finding at once, so that it is told even if the JVM dies. */
  synchronized void journal(RunResults.Tally tally) {
    journal.found(tally);
  }
}
