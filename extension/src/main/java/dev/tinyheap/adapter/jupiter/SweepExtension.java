package dev.tinyheap.adapter.jupiter;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.sweep.single.SweepOptions;
import dev.tinyheap.sweep.single.SweepPlan;
import dev.tinyheap.sweep.single.SweepReporter;
import dev.tinyheap.sweep.single.SweepRun;
import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Optional;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.junit.jupiter.api.TestTemplate;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.Extension;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ReflectiveInvocationContext;
import org.junit.jupiter.api.extension.TestTemplateInvocationContext;
import org.junit.jupiter.api.extension.TestTemplateInvocationContextProvider;
import org.junit.jupiter.api.extension.TestWatcher;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.platform.commons.support.AnnotationSupport;

/** Turns a {@link SweepPlan} into JUnit invocations, each made once the one before is over. */
public final class SweepExtension implements TestTemplateInvocationContextProvider {
  @Override
  public boolean supportsTestTemplate(ExtensionContext context) {
    return ContextLookup.isSweep(context);
  }

  @Override
  public Stream<TestTemplateInvocationContext> provideTestTemplateInvocationContexts(
      ExtensionContext context) {
    Parameters parameters = Contexts.parameters(context);
    if (!parameters.watches()) {
      return Stream.of(new TestTemplateInvocationContext() {});
    }
    FailEachAllocation annotation =
        Annotations.SWEEP.on(context.getRequiredTestMethod()).orElseThrow();
    refuseSecondKindOfTest(context.getRequiredTestMethod());
    SweepReporter reporter =
        new SweepReporter(ContextLookup.nameOf(context, Advice.ATTRIBUTE), Contexts.run(context));
    return StreamSupport.stream(
            new Invocations(new SweepPlan(SweepOptions.of(annotation)), reporter, context), false)
        .onClose(reporter.trail::close);
  }

  /** JUnit would run the two side by side, each without what the other provides. */
  private static void refuseSecondKindOfTest(Method method) {
    for (Annotation other : method.getAnnotations()) {
      Class<? extends Annotation> type = other.annotationType();
      if (type != FailEachAllocation.class
          && AnnotationSupport.isAnnotated(type, TestTemplate.class)
          && !AnnotationSupport.isAnnotated(type, FailEachAllocation.class)) {
        throw new HeapFailure(
            "@FailEachAllocation cannot be combined with @"
                + type.getSimpleName()
                + ". Remove it and call Sweep.of(() -> ...).run() in the method, or move the parameters to a @ParameterizedClass.");
      }
    }
  }

  private static final class Invocations
      extends Spliterators.AbstractSpliterator<TestTemplateInvocationContext> {
    private final SweepPlan plan;
    private final SweepReporter reporter;
    private final ExtensionContext context;

    Invocations(SweepPlan plan, SweepReporter reporter, ExtensionContext context) {
      super(Long.MAX_VALUE, Spliterator.ORDERED);
      this.plan = plan;
      this.reporter = reporter;
      this.context = context;
    }

    @Override
    public boolean tryAdvance(Consumer<? super TestTemplateInvocationContext> junit) {
      SweepRun run = reporter.next(plan);
      if (run == null) {
        if (!reporter.link().isEmpty()) {
          context.publishReportEntry("tinyheap.report", reporter.link().strip());
        }
        return false;
      }
      RunContext invocation = new RunContext(run, reporter);
      junit.accept(invocation);
      // Only an @Execution on the method itself lets JUnit return before the run is over.
      if (invocation.scheduled && context.getExecutionMode() == ExecutionMode.CONCURRENT) {
        invocation.over.join();
      }
      if (invocation.scheduled && !run.wasExecuted()) {
        run.ended(false);
      }
      return true;
    }
  }

  private static final class RunContext
      implements TestTemplateInvocationContext,
          BeforeEachCallback,
          InvocationInterceptor,
          TestWatcher {
    private final SweepRun run;
    private final SweepReporter reporter;
    private final CompletableFuture<Boolean> over = new CompletableFuture<>();

    /** Stays false if JUnit filters the run out, as when an IDE repeats a single one. */
    private boolean scheduled;

    RunContext(SweepRun run, SweepReporter reporter) {
      this.run = run;
      this.reporter = reporter;
    }

    @Override
    public String getDisplayName(int index) {
      scheduled = true;
      return run.name();
    }

    @Override
    public List<Extension> getAdditionalExtensions() {
      return List.of(this);
    }

    @Override
    public void beforeEach(ExtensionContext context) {
      ContextLookup.Stored stored = requireNonNull(ContextLookup.of(context));
      stored.reporter = reporter.of(run, context::publishReportEntry);
      run.arm(stored.watched, reporter.trail);
    }

    @Override
    public void interceptTestTemplateMethod(
        Invocation<Void> invocation,
        ReflectiveInvocationContext<Method> call,
        ExtensionContext context)
        throws Throwable {
      run.judge(invocation::proceed);
    }

    @Override
    public void testSuccessful(ExtensionContext context) {
      end(true);
    }

    @Override
    public void testFailed(ExtensionContext context, Throwable cause) {
      end(false);
    }

    @Override
    public void testAborted(ExtensionContext context, Throwable cause) {
      end(false);
    }

    @Override
    public void testDisabled(ExtensionContext context, Optional<String> reason) {
      end(false);
    }

    private void end(boolean passed) {
      run.ended(passed);
      over.complete(passed);
    }
  }
}
