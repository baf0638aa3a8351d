package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.junit.Scope;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Watches argument providers under a class's heap. JUnit calls them between a template's
 * invocations, where nothing can be intercepted, so the thread is bound for all of the template but
 * those.
 */
final class ArgumentProviders {
  private static final ExtensionContext.Namespace NAMESPACE =
      ExtensionContext.Namespace.create(ArgumentProviders.class);
  private static final String TEMPLATE = "template";

  /** Gives the thread back its earlier scope as JUnit closes a context. */
  @SuppressWarnings("deprecation") // JUnit 5.12 closes nothing but a CloseableResource.
  private record Binding(Runnable undo)
      implements AutoCloseable, ExtensionContext.Store.CloseableResource {
    @Override
    public void close() {
      undo.run();
    }
  }

  /** By name, since JUnit's module for parameters may be absent. */
  private static final ClassValue<Boolean> HAS_ARGUMENTS =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> annotation) {
          return Stream.concat(
                  Stream.of(annotation),
                  Arrays.stream(annotation.getAnnotations()).map(Annotation::annotationType))
              .anyMatch(
                  type -> type.getName().startsWith("org.junit.jupiter.params.Parameterized"));
        }
      };

  private ArgumentProviders() {}

  /** Is called as a class, a template or a test begins. */
  static void enter(ExtensionContext context) {
    if (context.getStore(NAMESPACE).get(TEMPLATE) != null) {
      bind(context, null);
    }
    Method method = context.getTestMethod().orElse(null);
    ExtensionContext parent = context.getParent().orElse(null);
    if (method != null && parent != null && parent.getTestMethod().isEmpty() && isMarked(method)) {
      watch(context, parent);
    }
  }

  /** Owns up to a provider that {@link #enter} has missed, as it does if conditions are off. */
  static void noteIfMissed(ExtensionContext test) {
    if (isMarked(test.getRequiredTestMethod())
        && test.getStore(NAMESPACE).get(TEMPLATE) == null
        && Contexts.parameters(test).watches()) {
      SuiteSweepExtension.observerOf(test).classSetUpRan(test.getRequiredTestClass());
      ContextLookup.Nearest nearest = ContextLookup.nearest(test);
      if (nearest != null && nearest.annotation().scope() == Scope.CLASS) {
        Contexts.run(test)
            .warn(
                "argument providers are NOT watched, because junit.jupiter.conditions.deactivate has switched TinyHeap's condition off.");
      }
    }
  }

  static void enterClass(ExtensionContext context) {
    if (isMarked(context.getRequiredTestClass())) {
      watch(context, context);
    }
  }

  /** Notes, for the sweep and the run's summary, code of a class that runs outside its tests. */
  static void noteClassSetUp(ExtensionContext classContext) {
    Parameters parameters = Contexts.parameters(classContext);
    SuiteSweepExtension.observerOf(classContext).classSetUpRan(classContext.getRequiredTestClass());
    if (parameters.watches() && parameters.wholeSuite() && ContextLookup.of(classContext) == null) {
      TestReporter.noteUnwatchedSetUp(
          Contexts.run(classContext),
          classContext.getRequiredTestClass(),
          "@BeforeAll methods or argument providers");
    }
  }

  private static void watch(ExtensionContext template, ExtensionContext classContext) {
    noteClassSetUp(classContext);
    ContextLookup.Stored stored = ContextLookup.of(classContext);
    if (stored != null) {
      template.getStore(NAMESPACE).put(TEMPLATE, true);
      bind(template, stored.watched.watch);
    }
  }

  private static void bind(ExtensionContext context, @Nullable WatchScope scope) {
    context.getStore(NAMESPACE).put(new Object(), new Binding(WatchScope.bindThread(scope)));
  }

  private static boolean isMarked(AnnotatedElement element) {
    for (Annotation annotation : element.getAnnotations()) {
      if (HAS_ARGUMENTS.get(annotation.annotationType())) {
        return true;
      }
    }
    return false;
  }
}
