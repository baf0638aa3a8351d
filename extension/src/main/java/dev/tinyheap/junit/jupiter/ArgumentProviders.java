package dev.tinyheap.junit.jupiter;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.junit.suite.Parameters;
import dev.tinyheap.junit.test.TestReporter;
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

  private ArgumentProviders() {}

  /** Is called as a class, a template or a test begins. */
  static void enter(ExtensionContext context) {
    if (context.getStore(NAMESPACE).get(TEMPLATE) != null) {
      bind(context, null);
    }
    Method method = context.getTestMethod().orElse(null);
    ExtensionContext parent = context.getParent().orElse(null);
    if (method != null
        && parent != null
        && parent.getTestMethod().isEmpty()
        && isMarked(method, "ParameterizedTest")) {
      watch(context, parent);
    }
  }

  static void enterClass(ExtensionContext context) {
    if (isMarked(context.getRequiredTestClass(), "ParameterizedClass")) {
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

  /** By name, since JUnit's module for parameters may be absent. */
  private static boolean isMarked(AnnotatedElement element, String name) {
    return Arrays.stream(element.getAnnotations())
        .flatMap(
            direct ->
                Stream.concat(
                    Stream.of(direct), Arrays.stream(direct.annotationType().getAnnotations())))
        .map(Annotation::annotationType)
        .anyMatch(type -> type.getName().equals("org.junit.jupiter.params." + name));
  }
}
