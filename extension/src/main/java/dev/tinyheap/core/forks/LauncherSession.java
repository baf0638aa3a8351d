package dev.tinyheap.core.forks;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What only JUnit's launcher knows. Its other side is in tinyheap-launcher, which no named module
 * can read, so the two are joined by reflection and speak in the JDK's types.
 */
public interface LauncherSession {
  /**
   * A launcher of its own for single tests of Jupiter, which tells none of the build's listeners.
   */
  interface Nested {
    /** Returns whether the test ran, and the first failure. */
    Map.Entry<Boolean, @Nullable Throwable> run(String uniqueId, Map<String, String> parameters);

    void close();
  }

  /** Adds failed tests to an engine that is still running. */
  interface Reporter {
    void report(Object listener, Object engine, Map<String, Throwable> failures);
  }

  /** Returns the one object of this session, which it closes at its end. */
  AutoCloseable shared(Supplier<AutoCloseable> maker);

  /** Returns when it began, in milliseconds since the epoch. */
  long start();

  /** Tells whether it is the first in its JVM. */
  boolean isFirst();

  /** Tells whether a test of another session has started it. */
  boolean isNested();

  /** Returns how many tests it has started that TinyHeap could watch. */
  long startedTests();

  /** Returns what it has warned of. */
  List<String> warnings();

  /** Returns the configuration parameters of the plan that it is executing. */
  Map<String, String> parameters();

  /**
   * Reports a failed test for each name, below an engine's descriptor, to that engine's listener.
   *
   * @param nested whether the listener is a test's own, and not the build's
   */
  static void reportFailures(
      Object listener, Object engine, Map<String, Throwable> failures, boolean nested) {
    Runnable report = () -> create("AddedTests", Reporter.class).report(listener, engine, failures);
    if (nested) {
      report.run();
    } else {
      SweepXml.keepingOtherForks(report);
    }
  }

  /** Returns the session that is executing a class, if a launcher is. */
  static Optional<LauncherSession> running(String uniqueId) {
    try {
      Class<?> type =
          Class.forName(
              "dev.tinyheap.launcher.Session", true, LauncherSession.class.getClassLoader());
      return Optional.ofNullable(type.getMethod("running", String.class).invoke(null, uniqueId))
          .map(session -> over(session, LauncherSession.class));
    } catch (ReflectiveOperationException | LinkageError absent) {
      return Optional.empty();
    }
  }

  static Nested nested() {
    return create("NestedLauncher", Nested.class);
  }

  private static <T> T create(String name, Class<T> face) {
    try {
      Class<?> type =
          Class.forName(
              "dev.tinyheap.launcher." + name, true, LauncherSession.class.getClassLoader());
      return over(type.getConstructor().newInstance(), face);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(
          "TinyHeap could not reach JUnit's launcher: " + requireNonNullElse(e.getCause(), e), e);
    }
  }

  private static <T> T over(Object target, Class<T> face) {
    return face.cast(
        Proxy.newProxyInstance(
            LauncherSession.class.getClassLoader(),
            new Class<?>[] {face},
            (proxy, method, arguments) -> {
              try {
                return target
                    .getClass()
                    .getMethod(method.getName(), method.getParameterTypes())
                    .invoke(target, arguments);
              } catch (InvocationTargetException e) {
                throw requireNonNull(e.getCause());
              }
            }));
  }
}
