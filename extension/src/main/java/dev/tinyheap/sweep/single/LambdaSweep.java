package dev.tinyheap.sweep.single;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.config.SuiteAnnotation;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.core.test.Aborts;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestObserver;
import dev.tinyheap.core.test.WatchedTest;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;

/** Runs a {@link SweepPlan} in a loop on the calling thread. */
public final class LambdaSweep {
  private static final int ATTACHED_FAILURES = 5;

  private static final AtomicLong SWEEPS = new AtomicLong();

  private LambdaSweep() {}

  /** Returns the number of runs with an injected failure. */
  public static int run(WatchScope.Code<?> test, Class<?> caller, SweepOptions options) {
    WatchScope enclosing = WatchScope.current();
    Optional<Settings> inherited =
        Optional.ofNullable(enclosing)
            .map(scope -> (Settings) scope.attachment())
            .map(settings -> settings.observedBy(TestObserver.NONE));
    if (inherited.isEmpty() && !Parameters.SYSTEM.enabled()) {
      return runUnwatched(test);
    }
    Settings settings =
        inherited.orElseGet(
            () -> Settings.of(SuiteAnnotation.DEFAULTS, new SuiteRun(Parameters.SYSTEM)));
    TestName name =
        new TestName(
            "sweep " + SWEEPS.incrementAndGet(),
            "Sweep in " + caller.getSimpleName(),
            caller,
            caller.getName() + ".<clinit>",
            settings.advice(),
            settings.run().rolesFor(caller));
    SweepReporter reporter = new SweepReporter(name, settings.run());
    SweepPlan plan = new SweepPlan(options);
    List<Throwable> failures = new ArrayList<>();
    Throwable abort = null;
    int injecting = 0;
    try {
      for (SweepRun next = reporter.next(plan); next != null; next = reporter.next(plan)) {
        SweepRun run = next;
        WatchedTest watched = WatchedTest.open(settings, name.run(run.name()), enclosing);
        run.arm(watched, reporter.trail);
        Throwable failure =
            watched.runAlone(() -> run.judge(test), reporter.of(run, (key, text) -> {}));

        run.ended(failure == null);
        injecting += run.injected() ? 1 : 0;
        if (Aborts.isAbort(failure)) {
          abort = failure;
        } else if (failure != null) {
          failures.add(failure);
        }
      }
    } catch (HeapFailure cutShort) {
      failures.add(cutShort);
    } finally {
      reporter.trail.close();
    }
    if (!failures.isEmpty()) {
      throw combine(failures);
    }
    if (abort != null) {
      throw Throwables.rethrow(abort);
    }
    return injecting;
  }

  private static int runUnwatched(WatchScope.Code<?> test) {
    try {
      test.run();
      return 0;
    } catch (Throwable e) {
      throw Throwables.rethrow(e);
    }
  }

  private static AssertionError combine(List<Throwable> failures) {
    Throwable first = failures.get(0);
    String count =
        failures.size() == 1 ? "" : "The sweep failed " + failures.size() + " times. The first:\n";
    AssertionError error =
        failures.size() == 1 && first instanceof AssertionError only
            ? only
            : new HeapFailure(
                count + (first instanceof AssertionError ? first.getMessage() : first), first);
    failures.stream().skip(1).limit(ATTACHED_FAILURES).forEach(error::addSuppressed);
    return error;
  }
}
