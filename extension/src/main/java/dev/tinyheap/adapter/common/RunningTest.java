package dev.tinyheap.adapter.common;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.core.test.TinyHeapSearch;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.Threads;
import dev.tinyheap.junit.TinyHeap;
import dev.tinyheap.sweep.OrdinaryRun;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A test from the moment that its framework starts it until its verdict. The thread that starts it
 * works for it all that time, so its constructor, rules and fixtures are watched under any runner.
 */
public final class RunningTest {
  public static final String NEEDS_TINYHEAP =
      "It needs TinyHeap, and is excluded or tinyheap.enabled is false";

  /** Inherited, since a time limit moves a test's body to a new thread. */
  private static final InheritableThreadLocal<@Nullable RunningTest> OF_THREAD =
      new InheritableThreadLocal<>();

  private static final List<RunningTest> ALL = new CopyOnWriteArrayList<>();

  private static final Duration PATIENCE = Duration.ofSeconds(30);
  private static final Turns TURNS = new Turns(PATIENCE);

  public final TestSpec spec;

  /** What the adapter knows this test by. */
  public final Object handle;

  private final Thread starter = Thread.currentThread();
  private final @Nullable RunningTest outer;
  private @Nullable WatchedTest watched;
  private @Nullable HeapFailure problem;
  private @Nullable String whySkipped;
  private @Nullable OrdinaryRun sweep;
  private boolean ownsHeap;
  private Runnable unbind = () -> {};
  private volatile boolean bodySeen;
  private volatile boolean over;

  private RunningTest(TestSpec spec, Object handle, @Nullable RunningTest outer) {
    this.spec = spec;
    this.handle = handle;
    this.outer = outer;
  }

  /** Returns the test that this thread, or the one that started it, is running. */
  public static @Nullable RunningTest current() {
    RunningTest test = OF_THREAD.get();
    while (test != null && test.over) {
      test = test.outer;
    }
    return test;
  }

  /** Returns the current test if it fits, or else any other that does. */
  public static @Nullable RunningTest find(Predicate<RunningTest> wanted) {
    RunningTest own = current();
    return own != null && wanted.test(own)
        ? own
        : ALL.stream().filter(wanted).findFirst().orElse(null);
  }

  /** Begins a test on this thread. Returns null in a rerun, which its sweep watches. */
  public static @Nullable RunningTest start(TestSpec spec, Object handle) {
    return start(spec, handle, current());
  }

  /**
   * Begins a test.
   *
   * @param outer the test whose code is running this one, and so answers for what it allocates
   */
  public static @Nullable RunningTest start(
      TestSpec spec, Object handle, @Nullable RunningTest outer) {
    if (Execution.isRerunning()) {
      return null;
    }
    RunningTest test = new RunningTest(spec, handle, outer);
    try {
      test.open(Execution.current());
    } catch (HeapFailure cannotWatch) {
      test.problem = cannotWatch;
    }
    OF_THREAD.set(test);
    ALL.add(test);
    return test;
  }

  static boolean watchesAll(Execution execution) {
    return execution.parameters.wholeSuite() && !execution.isWithinTest && current() == null;
  }

  /** Tells whether a replay names another test. */
  public static boolean isLeftOut(TestSpec spec) {
    if (Execution.isRerunning() || !watchesAll(Execution.current())) {
      return false;
    }
    OrdinaryRun sweep = Execution.current().sweepOf(spec);
    return sweep != null && sweep.skips(spec.id());
  }

  private void open(Execution execution) {
    boolean nested = outer != null || execution.isWithinTest;
    TinyHeap annotation = spec.annotation();
    boolean excluded = execution.excludes(spec.type(), spec.methodName());
    if (excluded && !nested) {
      execution.run(spec.type()).countExcluded();
    } else if (!nested && !(execution.parameters.enabled() && execution.parameters.wholeSuite())) {
      CommandRun.tell(
          CommandRun.Note.PASSED_OVER, "It sets tinyheap.enabled=false or tinyheap.suite=false.");
    }
    if (excluded || !execution.parameters.enabled()) {
      if (annotation != null
          && (Settings.injects(annotation) || annotation.size() != HeapConfig.UNSET)) {
        whySkipped = NEEDS_TINYHEAP;
      }
      return;
    }
    if (annotation == null && !nested && execution.parameters.wholeSuite()) {
      annotation = execution.run(spec.type()).annotation();
    }
    if (!nested) {
      JvmSession.STARTED_TESTS.incrementAndGet();
      if (!TURNS.take(this, annotation != null && annotation.threads() == Threads.ALL)) {
        execution
            .run(spec.type())
            .warn(
                "with threads = ALL, tests take turns. But none ended for "
                    + PATIENCE.toSeconds()
                    + " s, so some ran together, and may be blamed for what shared threads allocated for another.");
      }
    }
    if (annotation == null) {
      return;
    }
    SuiteRun run = execution.run(spec.type());
    Settings settings = Settings.of(annotation, run).abortingWith(spec.framework().abort());
    sweep = nested ? null : execution.sweepOf(spec);
    settings = sweep == null ? settings : sweep.adjust(settings, false);
    TestName name = spec.nameWith(settings);
    RunningClass shared = RunningClass.of(spec.group());
    ownsHeap = annotation.scope() != Scope.CLASS;
    WatchedTest opened;
    if (ownsHeap) {
      opened =
          WatchedTest.open(
              settings,
              name,
              shared != null ? shared.watched.watch : nested ? WatchScope.current() : null);
    } else if (shared != null) {
      opened = shared.watched.share(settings, name, false);
    } else if (spec.method() == null || TinyHeapSearch.on(spec.method()) == null) {
      // The runner has not told of the class, so its leaks are looked for at the very end.
      shared = RunningClass.start(spec.framework(), spec.type(), spec.group());
      opened =
          shared == null
              ? WatchedTest.open(settings, name, null)
              : shared.watched.share(settings, name, false);
    } else {
      throw Settings.classHasNoHeap();
    }
    if (!nested && Execution.willEnd()) {
      opened.mayLeaveTo(execution.kept, spec.group());
    }
    watched = opened;
    unbind = opened.watch.enter(null);
  }

  /** Notes that the test's class has set-up code of its own, or a source of parameters. */
  public void noteClassSetUp() {
    WatchedTest test = watched;
    if (test != null && outer == null) {
      test.settings.observer().classSetUpRan(spec.type());
      if (RunningClass.of(spec.group()) == null) {
        TestReporter.noteUnwatchedSetUp(
            test.settings.run(), spec.type(), spec.framework().classSetUp());
      }
    }
  }

  /** Has the body end at once, as skipped, if a replay names another test. */
  public void skipIfLeftOut() {
    if (sweep != null && sweep.skips(spec.id())) {
      whySkipped = Parameters.SWEEP_REPLAY + " names another test";
    }
  }

  public boolean isStartedByThisThread() {
    return starter == Thread.currentThread();
  }

  public @Nullable RunningTest outer() {
    return outer;
  }

  /** Tells whether the verdict is likely to have anything to say. */
  public boolean hasAllocated() {
    return problem != null || (watched != null && watched.hasAllocated());
  }

  /** Has this thread run set-up or clean-up code, and returns what ends that. */
  public @Nullable Runnable enterFixture() {
    return watched == null || current() == this ? null : watched.watch.enter(null);
  }

  /** Has this thread run the test's method, in which failures are injected. Returns its end. */
  public @Nullable Runnable enterBody(@Nullable Method method) {
    bodySeen = true;
    if (problem != null) {
      throw problem;
    }
    if (whySkipped != null) {
      throw spec.framework().abort().apply(whySkipped);
    }
    if (watched == null) {
      return null;
    }
    RunningTest before = OF_THREAD.get();
    OF_THREAD.set(this);
    Runnable leave = watched.enterBody(method);
    return () -> {
      leave.run();
      OF_THREAD.set(before);
    };
  }

  /**
   * Gives the verdict.
   *
   * @param thrown how the test has failed or was aborted, if it did not pass
   * @return what the framework is to report in its place
   */
  public @Nullable Throwable finish(@Nullable Throwable thrown) {
    if (!leave()) {
      return thrown;
    }
    try {
      WatchedTest test = watched;
      if (test == null) {
        return problem != null ? problem : thrown;
      }
      Throwable own = thrown == null ? null : test.excuse(thrown);
      test.count();
      if (own == null) {
        TestReporter.warnIfNothingFailed(test, (key, text) -> {});
      }
      if (own == null
          && !bodySeen
          && test.hasAllocated()
          && test.settings.run().parameters.sweeps()) {
        test.settings
            .run()
            .countUnchecked(
                "of the tests could not be swept, because their runner calls them in a way that TinyHeap does not know.",
                1);
      }
      boolean trace = ownsHeap && test.settings.annotation().trace();
      return WatchedTest.combine(
          own, test.finish(own, new TestReporter((key, text) -> {}, test.settings, trace)));
    } finally {
      TURNS.end(this);
    }
  }

  /** Ends a test that has not run, with no verdict. */
  public void discard() {
    if (leave()) {
      if (watched != null) {
        watched.end();
      }
      TURNS.end(this);
    }
  }

  private boolean leave() {
    over = true;
    if (!ALL.remove(this)) {
      return false;
    }
    if (isStartedByThisThread()) {
      unbind.run();
      OF_THREAD.set(outer);
    }
    return true;
  }
}
