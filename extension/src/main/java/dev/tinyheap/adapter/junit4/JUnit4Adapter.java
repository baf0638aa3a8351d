package dev.tinyheap.adapter.junit4;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.adapter.common.Members;
import dev.tinyheap.adapter.common.PlatformEngines;
import dev.tinyheap.adapter.common.RunningClass;
import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.adapter.common.TestSpec;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.test.Aborts;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.After;
import org.junit.Before;
import org.junit.Rule;
import org.junit.runner.Description;
import org.junit.runner.Runner;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunNotifier;
import org.junit.runners.BlockJUnit4ClassRunner;
import org.junit.runners.ParentRunner;
import org.junit.runners.model.FrameworkMethod;

/** Watches JUnit 4's tests through their notifier, which is all that its runners have in common. */
public final class JUnit4Adapter {
  private static final String RANDOMIZED = "com.carrotsearch.randomizedtesting.RandomizedRunner";
  private static final String RUN = "run(Lorg/junit/runner/notification/RunNotifier;)";

  /** What ends each run that a notifier has announced. */
  private static final Map<RunNotifier, Runnable> RUNS =
      Collections.synchronizedMap(new IdentityHashMap<>());

  private static volatile Class<?> latestClass = Runner.class;

  private JUnit4Adapter() {}

  public static void install() {
    HookSet hooks =
        new HookSet("JUnit 4")
            .around(
                RunNotifier.class, "fireTestRunStarted(", (notifier, call) -> runStarted(notifier))
            .around(
                RunNotifier.class,
                "fireTestRunFinished(",
                (notifier, call) -> runFinished(notifier))
            .around(
                RunNotifier.class,
                "fireTestStarted(",
                (notifier, call) ->
                    Notifications.first(call, () -> {}, () -> start(notifier, description(call))))
            .around(RunNotifier.class, "fireTestFailure(", JUnit4Adapter::failing)
            .around(RunNotifier.class, "fireTestAssumptionFailed(", JUnit4Adapter::failing)
            .around(RunNotifier.class, "fireTestIgnored(", JUnit4Adapter::finishing)
            .around(RunNotifier.class, "fireTestFinished(", JUnit4Adapter::finishing)
            .around(ParentRunner.class, RUN, JUnit4Adapter::runClass)
            .around(ParentRunner.class, "runLeaf(", (runner, call) -> leaveOut(call))
            .around(
                FrameworkMethod.class,
                "invokeExplosively(",
                (method, call) -> invoking(method.getMethod(), call.argument(0)))
            .around(
                RANDOMIZED,
                RUN,
                call -> call.self() instanceof Runner runner ? runClass(runner, call) : null)
            .around(
                RANDOMIZED,
                "invoke(Ljava/lang/reflect/Method;",
                call -> invoking((Method) requireNonNull(call.argument(0)), call.argument(1)));
    if (Arrays.stream(RunNotifier.class.getMethods())
        .anyMatch(method -> method.getName().equals("fireTestSuiteFinished"))) {
      hooks.around(RunNotifier.class, "fireTestSuiteFinished(", JUnit4Adapter::suiteFinishing);
    } else {
      hooks.around(BlockJUnit4ClassRunner.class, "methodBlock(", JUnit4Adapter::constructing);
    }
    PlatformEngines.follow(hooks, "org.junit.vintage.engine.VintageTestEngine");
    hooks.install();
  }

  private static Description description(Call call) {
    return (Description) requireNonNull(call.argument(0));
  }

  private static @Nullable Runnable runStarted(RunNotifier notifier) {
    if (!RUNS.containsKey(notifier)) {
      RUNS.put(notifier, enter(notifier));
    }
    return null;
  }

  private static @Nullable Runnable runFinished(RunNotifier notifier) {
    Runnable leave = RUNS.remove(notifier);
    if (leave != null) {
      leave.run();
    }
    return null;
  }

  private static Runnable enter(RunNotifier notifier) {
    return Execution.enter(
        failures ->
            failures.forEach(
                (name, failure) -> {
                  Description added = Description.createTestDescription("TinyHeapSweep", name);
                  notifier.fireTestStarted(added);
                  notifier.fireTestFailure(new Failure(added, failure));
                  notifier.fireTestFinished(added);
                }));
  }

  private static Runnable runClass(Runner runner, Call call) {
    RunNotifier notifier = (RunNotifier) requireNonNull(call.argument(0));
    Runnable leave = enter(notifier);
    Description suite = runner.getDescription();
    Class<?> type = Descriptions.classOf(suite);
    if (type == null) {
      return leave;
    }
    latestClass = type;
    RunningClass shared =
        Descriptions.hasTestOf(suite, type)
            ? RunningClass.start(Descriptions.FRAMEWORK, type, type)
            : null;
    if (shared == null) {
      return leave;
    }
    Runnable unbind = RunningClass.bindThread(type);
    return () -> {
      unbind.run();
      finishClass(notifier, suite, shared);
      leave.run();
    };
  }

  /** From 4.13 on, a class's failure must come before this. */
  private static @Nullable Runnable suiteFinishing(RunNotifier notifier, Call call) {
    finishClass(notifier, description(call), sharedBy(description(call)));
    return null;
  }

  private static @Nullable RunningClass sharedBy(Description suite) {
    Class<?> type = suite.getMethodName() == null ? Descriptions.classOf(suite) : null;
    return type == null ? null : RunningClass.of(type);
  }

  private static void finishClass(
      RunNotifier notifier, Description suite, @Nullable RunningClass shared) {
    HeapFailure found = shared == null ? null : shared.finish();
    if (found != null) {
      notifier.fireTestFailure(new Failure(suite, found));
    }
  }

  /** Before 4.13, a test's instance is made before the test is announced. */
  private static @Nullable Runnable constructing(BlockJUnit4ClassRunner runner, Call call) {
    if (RunningTest.current() == null) {
      Description test =
          (Description) Members.call(runner, "describeChild", requireNonNull(call.argument(0)));
      RunningTest.start(Descriptions.specOf(test, latestClass), new Notifications.Handle(test));
    }
    return null;
  }

  private static @Nullable Runnable leaveOut(Call call) {
    Description test = (Description) requireNonNull(call.argument(1));
    if (RunningTest.isLeftOut(Descriptions.specOf(test, latestClass))) {
      ((RunNotifier) requireNonNull(call.argument(2))).fireTestIgnored(test);
      call.answer(null);
    }
    return null;
  }

  private static void start(RunNotifier notifier, Description test) {
    TestSpec spec = Descriptions.specOf(test, latestClass);
    RunningTest started =
        Notifications.started(
            notifier,
            test,
            spec,
            (failed, found) -> notifier.fireTestFailure(new Failure((Description) failed, found)));
    if (started != null) {
      started.skipIfLeftOut();
      if (Descriptions.hasClassSetUp(spec.type())) {
        started.noteClassSetUp();
      }
    }
  }

  private static @Nullable Runnable finishing(RunNotifier notifier, Call call) {
    return Notifications.first(
        call,
        () -> Notifications.finish(Notifications.find(notifier, description(call))),
        () -> {});
  }

  /** Runners tell of a failure once the test's clean-up is done, so the verdict can join it. */
  private static @Nullable Runnable failing(RunNotifier notifier, Call call) {
    Failure failure = (Failure) requireNonNull(call.argument(0));
    Description test = failure.getDescription();
    Throwable thrown = failure.getException();
    return Notifications.first(
        call,
        () -> {
          RunningTest running = Notifications.find(notifier, test);
          RunningClass shared = running == null ? sharedBy(test) : null;
          if (shared != null) {
            shared.failed(thrown);
          }
          Throwable verdict = running == null ? thrown : running.finish(thrown);
          if (verdict != thrown) {
            call.answer(null);
            if (Aborts.isAbort(verdict)) {
              notifier.fireTestAssumptionFailed(new Failure(test, verdict));
            } else {
              notifier.fireTestFailure(new Failure(test, verdict));
            }
          }
        },
        () -> {});
  }

  private static @Nullable Runnable invoking(Method method, @Nullable Object target) {
    if (target == null || method.isAnnotationPresent(Rule.class)) {
      return null;
    }
    boolean isFixture =
        method.isAnnotationPresent(Before.class) || method.isAnnotationPresent(After.class);
    RunningTest running =
        RunningTest.find(
            test -> {
              Method own = test.spec.method();
              return test.spec.type().isInstance(target)
                  && (isFixture || own == null || own.getName().equals(method.getName()));
            });
    // A runner may load the test's class once more, in a sandbox.
    running =
        running != null || isFixture
            ? running
            : RunningTest.find(
                test ->
                    test.spec.type().getName().equals(target.getClass().getName())
                        && test.spec.name().startsWith(method.getName()));
    return running == null ? null : isFixture ? running.enterFixture() : running.enterBody(method);
  }
}
