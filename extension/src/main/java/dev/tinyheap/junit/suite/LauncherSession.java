package dev.tinyheap.junit.suite;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/**
 * What only JUnit's launcher knows. Its other side is in tinyheap-suite, which no named module can
 * read, so the two are joined by reflection and speak in the JDK's types.
 */
public interface LauncherSession {
  /** Returns the one object of this session, which it closes at its end. */
  AutoCloseable shared(Supplier<AutoCloseable> maker);

  /** Returns when it began, in milliseconds since the epoch. */
  long start();

  /** Tells whether it is the first in its JVM. */
  boolean isFirst();

  /** Tells whether a test of another session has started it. */
  boolean isNested();

  /** Returns how many of Jupiter's tests it has started. */
  long startedTests();

  /** Returns what it has warned of. */
  List<String> warnings();

  /**
   * Returns what runs one of Jupiter's tests, by its unique id, in a launcher of its own that tells
   * no listener. It takes this session's parameters, overridden by those that it is given.
   */
  BiConsumer<String, Map<String, String>> newRunner();

  /**
   * Reports a failed test for each name, below an engine's descriptor, to that engine's listener.
   */
  void reportFailures(Object listener, Object engine, Map<String, Throwable> failures);

  /** Returns the session that is executing a class, if a launcher is. */
  static Optional<LauncherSession> running(String uniqueId) {
    try {
      Class<?> type =
          Class.forName("dev.tinyheap.suite.Session", true, LauncherSession.class.getClassLoader());
      return Optional.ofNullable(type.getMethod("running", String.class).invoke(null, uniqueId))
          .map(LauncherSession::over);
    } catch (ReflectiveOperationException | LinkageError absent) {
      return Optional.empty();
    }
  }

  private static LauncherSession over(Object session) {
    return (LauncherSession)
        Proxy.newProxyInstance(
            LauncherSession.class.getClassLoader(),
            new Class<?>[] {LauncherSession.class},
            (proxy, method, arguments) -> {
              try {
                return session
                    .getClass()
                    .getMethod(method.getName(), method.getParameterTypes())
                    .invoke(session, arguments);
              } catch (InvocationTargetException e) {
                throw requireNonNull(e.getCause());
              }
            });
  }
}
