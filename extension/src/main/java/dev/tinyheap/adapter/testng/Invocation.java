package dev.tinyheap.adapter.testng;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.Members;
import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.test.Aborts;
import org.jspecify.annotations.Nullable;
import org.testng.ITestNGMethod;
import org.testng.ITestResult;
import org.testng.Reporter;
import org.testng.SkipException;

/**
 * One call of a test method, from {@code @BeforeMethod} to {@code @AfterMethod}. TestNG reports the
 * result between the two. If the test has allocated, that is held back until the verdict is known.
 */
final class Invocation {
  private static final ThreadLocal<@Nullable Invocation> OF_THREAD = new ThreadLocal<>();

  private final Object invoker;
  private final Object arguments;
  private final ITestNGMethod method;
  private @Nullable RunningTest running;
  private @Nullable ITestResult result;
  private boolean heldBack;
  private boolean collected;

  private Invocation(Object invoker, Object arguments) {
    this.invoker = invoker;
    this.arguments = arguments;
    this.method = (ITestNGMethod) Members.call(arguments, "getTestMethod");
  }

  /** Returns what ends it. */
  static Runnable begin(Object invoker, Object arguments) {
    Invocation outer = OF_THREAD.get();
    Invocation invocation = new Invocation(invoker, arguments);
    OF_THREAD.set(invocation);
    return () -> {
      OF_THREAD.remove();
      try {
        invocation.end();
      } finally {
        OF_THREAD.set(outer);
      }
    };
  }

  /** The watch begins only now, since {@code @BeforeGroups} allocates for many tests. */
  static void groupsAreSetUp() {
    Invocation invocation = OF_THREAD.get();
    if (invocation != null && invocation.running == null) {
      invocation.start();
    }
  }

  private void start() {
    Object instance = Members.call(arguments, "getInstance");
    int row = (Integer) Members.call(arguments, "getParametersIndex");
    RunningTest started = RunningTest.start(Methods.specOf(method, instance, row), this);
    if (started != null) {
      // TestNG would skip all tests that depend on a skipped one.
      if (!Methods.hasDependencies(method.getTestClass())) {
        started.skipIfLeftOut();
      }
      if (Methods.hasClassSetUp(method)) {
        started.noteClassSetUp();
      }
    }
    running = started;
  }

  static @Nullable Runnable reporting(Call call) {
    Invocation invocation = OF_THREAD.get();
    ITestResult result = (ITestResult) requireNonNull(call.argument(0));
    if (invocation != null
        && invocation.invoker == call.self()
        && invocation.running != null
        && result.getStatus() != ITestResult.STARTED) {
      invocation.result = result;
      invocation.heldBack = invocation.running.hasAllocated();
      if (invocation.heldBack) {
        call.answer(null);
      }
    }
    return null;
  }

  static @Nullable Runnable collecting(Call call) {
    Invocation invocation = OF_THREAD.get();
    if (invocation != null && invocation.invoker == call.self() && invocation.heldBack) {
      invocation.collected = true;
      call.answer(null);
    }
    return null;
  }

  private void end() {
    if (running == null) {
      return;
    }
    if (result == null) {
      running.discard();
      return;
    }
    Throwable own = failureOf(result);
    Throwable verdict = running.finish(own);
    if (!heldBack) {
      if (verdict != null && verdict != own) {
        Execution.failAtEnd(
            method.getRealClass().getSimpleName() + " > " + running.spec.name(), verdict);
      }
      return;
    }
    if (verdict != own) {
      result.setThrowable(verdict);
      result.setStatus(Aborts.isAbort(verdict) ? ITestResult.SKIP : ITestResult.FAILURE);
    }
    Reporter.setCurrentTestResult(result);
    Members.call(invoker, "runTestResultListener", result);
    Reporter.setCurrentTestResult(null);
    if (collected) {
      Members.call(invoker, "collectResults", method, result);
    }
  }

  /** A result keeps an expected exception too, and a skipped one that of its set-up. */
  static @Nullable Throwable failureOf(ITestResult result) {
    if (result.getStatus() == ITestResult.SUCCESS) {
      return null;
    }
    Throwable thrown = result.getThrowable();
    return thrown != null ? thrown : new SkipException("TestNG has skipped it");
  }
}
