package dev.tinyheap.adapter.testng;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.adapter.common.PlatformEngines;
import dev.tinyheap.adapter.common.RunningClass;
import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.Throwables;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;
import org.testng.ClassMethodMap;
import org.testng.IMethodInstance;
import org.testng.ITestClass;
import org.testng.TestNG;

/**
 * Watches TestNG's tests. Its listeners would not do: they hear of a result before
 * {@code @AfterMethod} has freed anything, and not on the thread to which a time limit moves the
 * body.
 */
public final class TestNgAdapter {
  /** Set from when TestNG finds that a test was its instance's last, until its clean-up is done. */
  private static final ThreadLocal<Boolean> WAS_LAST = ThreadLocal.withInitial(() -> false);

  private TestNgAdapter() {}

  public static void install() {
    Class<?> invoker = internal("TestInvoker");
    Class<?> worker = internal("TestMethodWorker");
    HookSet hooks =
        new HookSet("TestNG")
            .around(
                TestNG.class,
                "runSuitesLocally(",
                (testng, call) ->
                    isDryRun()
                        ? null
                        : Execution.enter(failures -> TinyHeapSweep.report(testng, call, failures)))
            .around(worker, "invokeBeforeClassMethods(", (self, call) -> beforeClass(call))
            .around(worker, "invokeTestMethods(", (self, call) -> bind(call.argument(1)))
            .around(worker, "invokeAfterClassMethods(", (self, call) -> afterClass(call))
            .around(
                ClassMethodMap.class,
                "removeAndCheckIfLast(",
                (self, call) -> () -> WAS_LAST.set(Boolean.TRUE.equals(call.result())))
            .around(
                invoker,
                "invokeMethod(",
                (self, call) ->
                    isDryRun() ? null : Invocation.begin(self, requireNonNull(call.argument(0))))
            .around(
                internal("ConfigInvoker"),
                "invokeBeforeGroupsConfigurations(",
                (self, call) -> Invocation::groupsAreSetUp)
            .around(invoker, "runTestResultListener(", (self, call) -> Invocation.reporting(call))
            .around(invoker, "collectResults(", (self, call) -> Invocation.collecting(call))
            .around(
                internal("MethodInvocationHelper").getName(),
                "invokeMethod(Ljava/lang/reflect/Method;Ljava/lang/Object;[",
                call -> invoking((Method) requireNonNull(call.argument(0)), call.argument(1)));
    PlatformEngines.follow(hooks, "org.junit.support.testng.engine.TestNGTestEngine");
    hooks.install();
  }

  /** These classes moved in TestNG 7.5. */
  private static Class<?> internal(String name) {
    for (String place : new String[] {"org.testng.internal.invokers.", "org.testng.internal."}) {
      try {
        return Class.forName(place + name, false, TestNG.class.getClassLoader());
      } catch (ClassNotFoundException elsewhere) {
        // Try the next.
      }
    }
    throw new IllegalStateException(
        "TinyHeap needs TestNG 7, but this TestNG has no class " + name + ".");
  }

  /** The JUnit Platform's engine finds TestNG's tests by pretending to run them. */
  private static boolean isDryRun() {
    return Boolean.getBoolean("testng.mode.dryrun");
  }

  private static Object instanceIn(Call call) {
    return ((IMethodInstance) requireNonNull(call.argument(1))).getInstance();
  }

  private static @Nullable Runnable beforeClass(Call call) {
    Object instance = instanceIn(call);
    if (!isDryRun() && instance != null && RunningClass.of(instance) == null) {
      RunningClass.start(
          Methods.FRAMEWORK,
          ((ITestClass) requireNonNull(call.argument(0))).getRealClass(),
          instance);
    }
    return bind(instance);
  }

  private static @Nullable Runnable bind(@Nullable Object instance) {
    return instance == null || RunningClass.of(instance) == null
        ? null
        : RunningClass.bindThread(instance);
  }

  private static @Nullable Runnable afterClass(Call call) {
    RunningClass shared = RunningClass.of(instanceIn(call));
    if (shared == null) {
      return null;
    }
    Runnable unbind = RunningClass.bindThread(instanceIn(call));
    WAS_LAST.set(false);
    return () -> {
      unbind.run();
      HeapFailure found = WAS_LAST.get() ? shared.finish() : null;
      if (found != null) {
        // TestNG has told its listeners of the class's end by now.
        Execution.failAtEnd(shared.name(), found);
      }
    };
  }

  private static @Nullable Runnable invoking(Method method, @Nullable Object instance) {
    RunningTest running =
        RunningTest.find(
            test -> test.spec.group() == instance && method.equals(test.spec.method()));
    try {
      return running == null ? null : running.enterBody(method);
    } catch (RuntimeException | HeapFailure stop) {
      throw Throwables.rethrow(new InvocationTargetException(stop));
    }
  }
}
