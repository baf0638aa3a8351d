package dev.tinyheap.adapter.junit4;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.Framework;
import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.adapter.common.RunningClass;
import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.adapter.common.TestSpec;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.finding.HeapFailure;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Map;
import junit.framework.AssertionFailedError;
import junit.framework.Test;
import junit.framework.TestCase;
import junit.framework.TestResult;
import junit.framework.TestSuite;
import org.jspecify.annotations.Nullable;

/** Watches subclasses of {@code TestCase}, in JUnit 3's jar or in JUnit 4's. */
public final class JUnit3Adapter {
  /** JUnit 3 cannot skip a test, so one that ends with this is left to pass. */
  private static final class Stopped extends RuntimeException {
    private static final long serialVersionUID = 1;

    Stopped(String reason) {
      super(reason);
    }
  }

  /** A finding that has no test of its own. */
  private static final class TinyHeapSweep extends TestCase {
    TinyHeapSweep(String name) {
      super(name);
    }
  }

  private static final Framework FRAMEWORK =
      new Framework(Stopped::new, JUnit3Rerunner::new, "suite() methods");

  private JUnit3Adapter() {}

  public static void install() {
    new HookSet("JUnit 3")
        .around(TestSuite.class, "run(", JUnit3Adapter::runSuite)
        .around(TestResult.class, "run(", JUnit3Adapter::runTest)
        .around(
            TestResult.class,
            "startTest(",
            (result, call) -> Notifications.first(call, () -> {}, () -> start(result, test(call))))
        .around(TestResult.class, "addError(", JUnit3Adapter::failing)
        .around(TestResult.class, "addFailure(", JUnit3Adapter::failing)
        .around(
            TestResult.class,
            "endTest(",
            (result, call) ->
                Notifications.first(
                    call,
                    () -> Notifications.finish(Notifications.find(result, test(call))),
                    () -> {}))
        .around(TestCase.class, "runTest(", (test, call) -> body(test))
        .install();
  }

  private static Test test(Call call) {
    return (Test) requireNonNull(call.argument(0));
  }

  private static Runnable runSuite(TestSuite suite, Call call) {
    TestResult result = (TestResult) requireNonNull(call.argument(0));
    Runnable leave = enter(result);
    Class<?> type =
        suite.testCount() > 0 && suite.testAt(0) instanceof TestCase first
            ? first.getClass()
            : null;
    RunningClass shared = type == null ? null : RunningClass.start(FRAMEWORK, type, type);
    return () -> {
      HeapFailure found = shared == null ? null : shared.finish();
      if (shared != null && found != null) {
        Execution.failAtEnd(shared.name(), found);
      }
      leave.run();
    };
  }

  private static @Nullable Runnable runTest(TestResult result, Call call) {
    Runnable leave = enter(result);
    if (RunningTest.isLeftOut(specOf((TestCase) test(call)))) {
      call.answer(null);
      leave.run();
      return null;
    }
    return leave;
  }

  private static Runnable enter(TestResult result) {
    return Execution.enter(
        failures ->
            failures.forEach(
                (name, failure) -> {
                  Test added = new TinyHeapSweep(name);
                  result.startTest(added);
                  fail(result, added, failure);
                  result.endTest(added);
                }));
  }

  private static void start(TestResult result, Test test) {
    if (test instanceof TestCase testCase) {
      RunningTest started =
          Notifications.started(
              result,
              test,
              specOf(testCase),
              (failed, found) -> fail(result, (Test) failed, found));
      if (started != null
          && Arrays.stream(test.getClass().getMethods()).anyMatch(JUnit3Rerunner::isSuiteMethod)) {
        started.noteClassSetUp();
      }
    }
  }

  private static @Nullable Runnable failing(TestResult result, Call call) {
    return Notifications.first(
        call,
        () -> {
          RunningTest running = Notifications.find(result, test(call));
          Throwable thrown = (Throwable) call.argument(1);
          Throwable verdict = running == null ? thrown : running.finish(thrown);
          if (verdict != thrown || verdict instanceof Stopped) {
            call.answer(null);
            if (verdict != null && !(verdict instanceof Stopped)) {
              fail(result, test(call), verdict);
            }
          }
        },
        () -> {});
  }

  /** JUnit 3 counts all but its own type as errors. */
  private static void fail(TestResult result, Test test, Throwable found) {
    AssertionFailedError failure = new AssertionFailedError(found.getMessage());
    failure.setStackTrace(found.getStackTrace());
    failure.initCause(found.getCause());
    result.addFailure(test, failure);
  }

  private static @Nullable Runnable body(TestCase test) {
    RunningTest running =
        RunningTest.find(
            any -> any.handle instanceof Notifications.Handle handle && handle.test == test);
    return running == null ? null : running.enterBody(running.spec.method());
  }

  private static TestSpec specOf(TestCase test) {
    Class<?> type = test.getClass();
    String name = String.valueOf(test.getName());
    Method method;
    try {
      method = type.getMethod(name);
    } catch (NoSuchMethodException overridesRunTest) {
      method = null;
    }
    return new TestSpec(FRAMEWORK, JUnit3Rerunner.idOf(test), type, name, method, type, Map.of());
  }
}
