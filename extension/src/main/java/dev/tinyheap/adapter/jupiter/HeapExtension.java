package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.adapter.common.RunningTest;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.config.HeapConfig;
import java.lang.reflect.Constructor;
import java.lang.reflect.Method;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.DynamicTestInvocationContext;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolutionException;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.junit.jupiter.api.extension.ReflectiveInvocationContext;

/**
 * Runs a test's code under its heap. A thread is bound to that only for the length of each call, so
 * that whichever thread JUnit uses is watched, and none stays bound afterwards.
 */
public final class HeapExtension
    implements BeforeAllCallback,
        BeforeEachCallback,
        ExecutionCondition,
        InvocationInterceptor,
        ParameterResolver {

  @Override
  public ExtensionContextScope getTestInstantiationExtensionContextScope(ExtensionContext root) {
    return ExtensionContextScope.TEST_METHOD;
  }

  @Override
  public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
    ArgumentProviders.enter(context);
    Method method = context.getTestMethod().orElse(null);
    ContextLookup.Nearest nearest =
        method == null || Contexts.parameters(context).enabled()
            ? null
            : ContextLookup.nearest(context);
    boolean needsHeap =
        method != null
            && nearest != null
            && (ContextLookup.takesHeap(context)
                || Settings.injects(nearest.annotation())
                || nearest.annotation().size() != HeapConfig.UNSET);
    return needsHeap
        ? ConditionEvaluationResult.disabled(RunningTest.NEEDS_TINYHEAP)
        : ConditionEvaluationResult.enabled(null);
  }

  @Override
  public void beforeAll(ExtensionContext context) {
    start(context);
    ArgumentProviders.enterClass(context);
  }

  @Override
  public void beforeEach(ExtensionContext context) {
    start(context);
    ArgumentProviders.noteIfMissed(context);
    if (Contexts.isExcluded(context)) {
      Contexts.run(context).countExcluded();
    }
  }

  private static void start(ExtensionContext context) {
    ContextLookup.Stored stored = ContextLookup.of(context);
    if (stored != null) {
      stored.started = true;
    }
  }

  @Override
  public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
    return parameter.getParameter().getType() == Heap.class
        && ContextLookup.nearest(OldJupiter.contextOfConstructor(context)) != null;
  }

  @Override
  public Heap resolveParameter(ParameterContext parameter, ExtensionContext given) {
    ExtensionContext context = OldJupiter.contextOfConstructor(given);
    ContextLookup.Stored stored = ContextLookup.of(context);
    if (stored != null) {
      return stored.watched.watch.heap();
    }
    WatchScope ofRerun = Contexts.parameters(context).isRerun() ? WatchScope.current() : null;
    if (ofRerun != null) {
      return ofRerun.heap();
    }
    if (!Contexts.parameters(context).enabled()) {
      return Heap.builder().build(); // Lets a fixture run; tests that take a heap are skipped.
    }
    throw new ParameterResolutionException(
        "There is no heap outside a test. Use @TinyHeap(scope = Scope.CLASS) for one that the whole class shares.");
  }

  @Override
  public <T> T interceptTestClassConstructor(
      Invocation<T> invocation,
      ReflectiveInvocationContext<Constructor<T>> call,
      ExtensionContext given)
      throws Throwable {
    ExtensionContext context = OldJupiter.contextOfConstructor(given);
    try {
      ContextLookup.of(context);
    } catch (HeapFailure cannotWatch) {
      return invocation.proceed(); // It comes up again before the test, unless that is disabled.
    }
    return fixture(invocation, context);
  }

  @Override
  public void interceptBeforeAllMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    ArgumentProviders.noteClassSetUp(context);
    fixture(invocation, context);
  }

  @Override
  public void interceptBeforeEachMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    fixture(invocation, context);
  }

  @Override
  public void interceptTestMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    body(invocation, context);
  }

  @Override
  public void interceptTestTemplateMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    body(invocation, context);
  }

  @Override
  public <T> T interceptTestFactoryMethod(
      Invocation<T> invocation, ReflectiveInvocationContext<Method> call, ExtensionContext context)
      throws Throwable {
    ContextLookup.Stored stored = ContextLookup.of(context);
    return stored == null
        ? invocation.proceed()
        : DynamicTests.produce(stored.watched, invocation::proceed);
  }

  @Override
  public void interceptDynamicTest(
      Invocation<Void> invocation, DynamicTestInvocationContext call, ExtensionContext context)
      throws Throwable {
    DynamicTests.run(invocation::proceed, context);
  }

  @Override
  public void interceptAfterEachMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    fixture(invocation, context);
  }

  @Override
  public void interceptAfterAllMethod(
      Invocation<Void> invocation,
      ReflectiveInvocationContext<Method> call,
      ExtensionContext context)
      throws Throwable {
    fixture(invocation, context);
  }

  private static <T> T fixture(Invocation<T> invocation, ExtensionContext context)
      throws Throwable {
    ContextLookup.Stored stored = ContextLookup.of(context);
    return stored == null ? invocation.proceed() : stored.watched.fixture(invocation::proceed);
  }

  private static void body(Invocation<Void> invocation, ExtensionContext context) throws Throwable {
    ContextLookup.Stored stored = ContextLookup.of(context);
    if (stored == null) {
      invocation.proceed();
    } else {
      stored.watched.body(context.getRequiredTestMethod(), invocation::proceed);
    }
  }
}
