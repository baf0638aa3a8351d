package dev.tinyheap.adapter.common;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.test.KeptLeaks;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.sweep.OrdinaryRun;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The tests that are swept together. Hooks report each call that runs tests, such as an engine's, a
 * suite's or a class's; the outermost makes the execution, and at its end adds the findings.
 */
public final class Execution {
  private static final AtomicInteger RERUNS = new AtomicInteger();
  private static @Nullable Execution current;
  private static int depth;

  final Parameters parameters;
  final KeptLeaks kept = new KeptLeaks();

  /** Whether a watched test of Jupiter has started this, and so answers for it. */
  final boolean isWithinTest = WatchScope.current() != null;

  private final Supplier<LauncherSession> session;
  private final IdentityHashMap<Framework, OrdinaryRun> sweeps = new IdentityHashMap<>();
  private final Map<String, Throwable> failures = new LinkedHashMap<>();
  private @Nullable SuiteRun run;

  Execution(Parameters parameters, Supplier<LauncherSession> session) {
    this.parameters = parameters;
    this.session = session;
  }

  /**
   * Notes that a call which runs tests begins, and returns what notes its end.
   *
   * @param report adds failed tests by their names, if this call turns out to be the last to end
   */
  public static Runnable enter(Consumer<Map<String, Throwable>> report) {
    return enter(Execution::withoutLauncher, report);
  }

  static synchronized Runnable enter(
      Supplier<Execution> maker, Consumer<Map<String, Throwable>> report) {
    if (isRerunning()) {
      return () -> {};
    }
    depth++;
    if (current == null) {
      current = maker.get();
    }
    return () -> leave(report);
  }

  private static Execution withoutLauncher() {
    SurefireFork.joinIfInOne();
    return new Execution(Parameters.ofJvm(), JvmSession::get);
  }

  /** Keeps the execution that is being made open until the result is called. */
  static synchronized Runnable hold(Consumer<Map<String, Throwable>> report) {
    depth++;
    return () -> leave(report);
  }

  private static void leave(Consumer<Map<String, Throwable>> report) {
    Execution ended;
    synchronized (Execution.class) {
      ended = --depth == 0 ? current : null;
      current = depth == 0 ? null : current;
    }
    if (ended != null) {
      ended.end(report);
    }
  }

  /** A runner that no hook knows may start tests with no call around them. */
  static synchronized Execution current() {
    if (current == null) {
      current = withoutLauncher();
    }
    return current;
  }

  static synchronized boolean willEnd() {
    return depth > 0;
  }

  /** Runs tests again, or reports findings as tests, while the adapters keep still. */
  public static <T> T quietly(Supplier<T> tests) {
    RERUNS.incrementAndGet();
    try {
      return tests.get();
    } finally {
      RERUNS.decrementAndGet();
    }
  }

  static boolean isRerunning() {
    return RERUNS.get() > 0 || Parameters.SYSTEM.isRerun();
  }

  static void warnIfUnswept() {
    Execution unfinished;
    synchronized (Execution.class) {
      unfinished = current;
    }
    if (unfinished != null && unfinished.run != null && !unfinished.sweeps.isEmpty()) {
      unfinished.run.warn(
          "these tests were NOT swept, because the JVM ended before their runner said that it was done.");
    }
  }

  /** Adds a finding that its own test can no longer fail for, as a failed test at the end. */
  public static void failAtEnd(String name, Throwable failure) {
    Execution execution = current();
    synchronized (execution) {
      execution.failures.merge(
          name,
          failure,
          (first, second) -> {
            first.addSuppressed(second);
            return first;
          });
    }
  }

  synchronized SuiteRun run(Class<?> testClass) {
    if (run == null) {
      run = SuiteRun.of(session.get(), parameters, testClass);
    }
    return run;
  }

  boolean excludes(Class<?> testClass, String method) {
    return parameters.text(Exclusions.NAME).isPresent()
        && run(testClass).excludes(testClass, method);
  }

  /** Returns null unless the tests are to be swept. */
  synchronized @Nullable OrdinaryRun sweepOf(TestSpec test) {
    if (!parameters.sweeps() || !parameters.enabled()) {
      return null;
    }
    return sweeps.computeIfAbsent(
        test.framework(),
        framework -> {
          Map<String, String> inherited = new HashMap<>(session.get().parameters());
          inherited.putAll(test.parameters());
          return new OrdinaryRun(run(test.type()), framework.rerunner().get(), inherited);
        });
  }

  private void end(Consumer<Map<String, Throwable>> report) {
    RunningClass.finishAll(failures::put);
    kept.finish().forEach((test, failure) -> failures.put("what " + test + " has left", failure));
    for (OrdinaryRun ordinary : sweeps.values()) {
      try {
        failures.putAll(ordinary.sweep());
      } catch (HeapFailure cannotSweep) {
        failures.put("sweep", cannotSweep);
      }
    }
    if (!failures.isEmpty()) {
      try {
        quietly(
            () -> {
              report.accept(failures);
              return true;
            });
      } catch (RuntimeException | LinkageError e) {
        throw HeapFailure.ofOurs(
            "its findings could not be reported as tests", e, failures.values());
      }
    }
  }
}
