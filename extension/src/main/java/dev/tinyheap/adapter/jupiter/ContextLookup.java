package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.KeptLeaks;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.core.test.TinyHeapSearch;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Method;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ExtensionContext.Namespace;
import org.junit.jupiter.api.extension.ExtensionContext.Store;
import org.opentest4j.TestAbortedException;

/** Finds, and at first need opens, the {@link WatchedTest} of a test or a class. */
final class ContextLookup {
  private static final Namespace NAMESPACE = Namespace.create(ContextLookup.class);

  /**
   * Gives the verdict as JUnit closes the test's store. That is after {@code @AutoClose} fields and
   * other extensions have freed what is theirs, and a failure still counts as the test's.
   */
  @SuppressWarnings("deprecation") // JUnit 5.12 closes nothing but a CloseableResource.
  static final class Stored implements AutoCloseable, Store.CloseableResource {
    final WatchedTest watched;
    private final ExtensionContext context;
    private final @Nullable ClassEnd classEnd;
    volatile WatchedTest.Reporter reporter;

    /** Stays false for a disabled test, whose instance JUnit constructs all the same. */
    volatile boolean started;

    private Stored(WatchedTest watched, ExtensionContext context, WatchedTest.Reporter reporter) {
      this.watched = watched;
      this.context = context;
      this.reporter = reporter;
      this.classEnd =
          watched.settings.advice() == Advice.PARAMETER && context.getTestMethod().isPresent()
              ? Contexts.outermost(context)
                  .getStore(NAMESPACE)
                  .getOrComputeIfAbsent(
                      ClassEnd.class, key -> new ClassEnd(new KeptLeaks()), ClassEnd.class)
              : null;
    }

    @Override
    public void close() {
      Agent.afterStoreCloses(this::finish);
    }

    private void finish() {
      if (!started) {
        watched.end();
        return;
      }
      if (isCounted(context)) {
        watched.count();
        if (!isSweep(context) && context.getExecutionException().isEmpty()) {
          TestReporter.warnIfNothingFailed(watched, context::publishReportEntry);
        }
      }
      if (classEnd != null) {
        watched.mayLeaveTo(
            classEnd.kept,
            context.getTestInstanceLifecycle().orElse(null) == TestInstance.Lifecycle.PER_CLASS
                ? context.getTestInstance().orElse(null)
                : null);
      }
      HeapFailure failure = watched.finish(context.getExecutionException().orElse(null), reporter);
      if (failure != null) {
        throw failure;
      }
    }
  }

  /** Judges, once a class's own clean-up has run, what its tests have left in its state. */
  @SuppressWarnings("deprecation") // As above.
  private record ClassEnd(KeptLeaks kept) implements AutoCloseable, Store.CloseableResource {
    @Override
    public void close() {
      Agent.afterStoreCloses(
          () ->
              kept.finish().values().stream()
                  .reduce(
                      (first, more) -> {
                        first.addSuppressed(more);
                        return first;
                      })
                  .ifPresent(
                      failure -> {
                        throw failure;
                      }));
    }
  }

  /** An annotation, and the context of the class or method that bears it. */
  record Nearest(TinyHeap annotation, ExtensionContext bearer) {}

  private ContextLookup() {}

  /** Returns null if the context is not watched, or is a class that has no heap of its own. */
  static @Nullable Stored of(ExtensionContext context) {
    // A store falls back on its parent's, so the key must be this context's alone.
    if (isClassInvocation(context)) {
      return of(context.getParent().orElseThrow());
    }
    Store store = context.getStore(NAMESPACE);
    Stored stored = store.get(context, Stored.class);
    if (stored == null) {
      stored = open(context);
      if (stored != null) {
        store.put(context, stored);
      }
    }
    return stored;
  }

  static @Nullable Nearest nearest(ExtensionContext context) {
    for (ExtensionContext at = context; at != null; at = at.getParent().orElse(null)) {
      Optional<TinyHeap> found = at.getElement().map(TinyHeapSearch::on);
      if (found.isPresent() && !isClassInvocation(at)) {
        return new Nearest(found.get(), at);
      }
    }
    if (!isSweep(context) && !Contexts.parameters(context).wholeSuite()) {
      return null;
    }
    return new Nearest(Contexts.run(context).annotation(), Contexts.outermost(context));
  }

  /** A class or a factory is no test, though it has a verdict. */
  private static boolean isCounted(ExtensionContext context) {
    return context
        .getTestMethod()
        .filter(method -> Annotations.FACTORY.on(method).isEmpty())
        .isPresent();
  }

  static TestName nameOf(ExtensionContext context, Advice advice) {
    ExtensionContext owner = context;
    while (owner.getTestClass().isEmpty()) {
      owner = owner.getParent().orElseThrow();
    }
    Class<?> type = owner.getRequiredTestClass();
    return new TestName(
        context.getUniqueId(),
        displayOf(context),
        type,
        type.getName() + "." + owner.getTestMethod().map(Method::getName).orElse("<clinit>"),
        advice,
        Contexts.run(context).rolesFor(type));
  }

  private static String displayOf(ExtensionContext context) {
    Deque<String> names = new ArrayDeque<>();
    for (ExtensionContext at = context; at.getParent().isPresent(); at = at.getParent().get()) {
      names.addFirst(at.getDisplayName());
    }
    return String.join(" > ", names);
  }

  private static @Nullable Stored open(ExtensionContext context) {
    Nearest nearest = Contexts.parameters(context).watches() ? nearest(context) : null;
    if (nearest == null) {
      return null;
    }
    OldJupiter.checkVersion();
    boolean isTest = context.getTestMethod().isPresent();
    boolean classScope = nearest.annotation.scope() == Scope.CLASS && !isSweep(context);
    if (!isTest && !classScope) {
      return null;
    }
    Settings settings =
        Settings.of(nearest.annotation, Contexts.run(context))
            .abortingWith(TestAbortedException::new);
    if (!isSweep(context)) {
      settings = SuiteSweepExtension.observerOf(context).adjust(settings, takesHeap(context));
    }
    TestName name = nameOf(context, settings.advice());

    boolean ownsHeap = !classScope || (!isTest && nearest.bearer == context);
    TestReporter reporter =
        new TestReporter(
            context::publishReportEntry, settings, ownsHeap && nearest.annotation.trace());
    return new Stored(
        ownsHeap
            ? WatchedTest.open(settings, name, scopeAround(context))
            : enclosing(context).share(settings, name, false),
        context,
        reporter);
  }

  /** Tells one round of a parameterized class, which is part of that class, from a class. */
  private static boolean isClassInvocation(ExtensionContext context) {
    return context.getTestMethod().isEmpty()
        && context.getTestClass().isPresent()
        && context
            .getTestClass()
            .equals(context.getParent().flatMap(ExtensionContext::getTestClass));
  }

  private static @Nullable WatchScope scopeAround(ExtensionContext context) {
    ExtensionContext parent = context.getParent().orElse(null);
    if (parent == null) {
      return null;
    }
    Stored stored = parent.getStore(NAMESPACE).get(parent, Stored.class);
    return stored != null ? stored.watched.watch : scopeAround(parent);
  }

  private static WatchedTest enclosing(ExtensionContext context) {
    ExtensionContext parent = context.getParent().orElseThrow();
    Stored stored = parent.getTestMethod().isPresent() ? null : of(parent);
    if (stored == null && parent.getTestMethod().isEmpty()) {
      throw Settings.classHasNoHeap();
    }
    return stored != null ? stored.watched : enclosing(parent);
  }

  static boolean takesHeap(ExtensionContext context) {
    return context
        .getTestMethod()
        .filter(method -> List.of(method.getParameterTypes()).contains(Heap.class))
        .isPresent();
  }

  static boolean isSweep(ExtensionContext context) {
    return context.getTestMethod().flatMap(Annotations.SWEEP::on).isPresent();
  }
}
