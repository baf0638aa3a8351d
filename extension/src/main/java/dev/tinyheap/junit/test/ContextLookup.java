package dev.tinyheap.junit.test;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.TinyHeap;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.suite.Parameters;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ExtensionContext.Namespace;
import org.junit.jupiter.api.extension.ExtensionContext.Store;

/** Finds, and at first need opens, the {@link WatchedTest} of a test or a class. */
public final class ContextLookup {
  private static final Namespace NAMESPACE = Namespace.create(ContextLookup.class);

  /**
   * Gives the verdict as JUnit closes the test's store. That is after {@code @AutoClose} fields and
   * other extensions have freed what is theirs, and a failure still counts as the test's.
   */
  @SuppressWarnings("deprecation") // JUnit 5.12 closes nothing but a CloseableResource.
  public static final class Stored implements AutoCloseable, Store.CloseableResource {
    public final WatchedTest watched;
    private final ExtensionContext context;
    public volatile WatchedTest.Reporter reporter;

    /** Stays false for a disabled test, whose instance JUnit constructs all the same. */
    volatile boolean started;

    private Stored(WatchedTest watched, ExtensionContext context, WatchedTest.Reporter reporter) {
      this.watched = watched;
      this.context = context;
      this.reporter = reporter;
    }

    @Override
    public void close() {
      Agent.afterStoreCloses(this::finish);
    }

    private void finish() {
      if (!started) {
        watched.watch.end();
        return;
      }
      HeapFailure failure =
          watched.finish(nameOf(context), context.getExecutionException().orElse(null), reporter);
      if (failure != null) {
        throw failure;
      }
    }
  }

  /** An annotation, and the context of the class or method that bears it. */
  record Nearest(TinyHeap annotation, ExtensionContext bearer) {}

  private ContextLookup() {}

  /** Returns null if the context is not watched, or is a class that has no heap of its own. */
  public static @Nullable Stored of(ExtensionContext context) {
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
      Optional<TinyHeap> found = at.getElement().flatMap(Annotations.TINY_HEAP::on);
      if (found.isPresent() && !isClassInvocation(at)) {
        return new Nearest(found.get(), at);
      }
    }
    return isSweep(context) || Parameters.of(context).wholeSuite()
        ? new Nearest(Settings.DEFAULTS, context)
        : null;
  }

  public static String nameOf(ExtensionContext context) {
    Deque<String> names = new ArrayDeque<>();
    for (ExtensionContext at = context; at.getParent().isPresent(); at = at.getParent().get()) {
      names.addFirst(at.getDisplayName());
    }
    return String.join(" > ", names);
  }

  public static Class<?> testClass(ExtensionContext context) {
    return context.getTestClass().orElseGet(() -> testClass(context.getParent().orElseThrow()));
  }

  private static @Nullable Stored open(ExtensionContext context) {
    Nearest nearest = nearest(context);
    Parameters parameters = Parameters.of(context);
    if (nearest == null || !parameters.enabled()) {
      return null;
    }
    boolean isTest = context.getTestMethod().isPresent();
    boolean classScope = nearest.annotation.scope() == Scope.CLASS && !isSweep(context);
    if (!isTest && !classScope) {
      return null;
    }
    Settings settings = Settings.of(nearest.annotation, parameters);
    boolean ownsHeap = !classScope || (!isTest && nearest.bearer == context);
    TestReporter reporter =
        new TestReporter(
            context,
            parameters.reports(testClass(context)),
            ownsHeap && nearest.annotation.trace());
    return new Stored(
        ownsHeap
            ? WatchedTest.open(settings, scopeAround(context))
            : enclosing(context).share(settings),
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
      throw new HeapFailure(
          "@TinyHeap: scope = Scope.CLASS on a method joins the heap of its class, but this class has none. Put it on the class.");
    }
    return stored != null ? stored.watched : enclosing(parent);
  }

  public static boolean isSweep(ExtensionContext context) {
    return context.getTestMethod().flatMap(Annotations.SWEEP::on).isPresent();
  }
}
