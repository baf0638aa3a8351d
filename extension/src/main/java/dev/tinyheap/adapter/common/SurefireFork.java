package dev.tinyheap.adapter.common;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.forks.SweepXml;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Sweeps once, after the last class of a fork that Surefire runs without the JUnit Platform. The
 * findings go straight to Surefire: its providers drop a test that is in none of their classes.
 */
final class SurefireFork {
  private static final String CLASS = "TinyHeapSweep";

  /** A listener, and what it was told of a class: the model for what we tell it. */
  private record Told(Object listener, Object entry) {}

  private static boolean joined;
  private static volatile @Nullable Told latest;

  private SurefireFork() {}

  /** The caller holds the lock of {@link Execution}. */
  static void joinIfInOne() {
    if (joined || !isInProvider()) {
      return;
    }
    joined = true;
    Runnable leave = Execution.hold(SurefireFork::report);
    new HookSet("Surefire")
        .after(
            "booter.ForkingRunListener",
            "testSetCompleted(",
            call -> latest = new Told(call.self(), requireNonNull(call.argument(0))))
        .around(
            "booter.ForkingReporterFactory",
            "close(",
            call -> {
              leave.run();
              JvmSession.end();
              return null;
            })
        .install();
  }

  private static boolean isInProvider() {
    List<String> stack =
        StackWalker.getInstance()
            .walk(frames -> frames.map(StackWalker.StackFrame::getClassName).toList());
    return stack.contains("org.apache.maven.surefire.booter.ForkedBooter")
        && stack.stream().noneMatch(type -> type.startsWith("org.junit.platform."));
  }

  private static void report(Map<String, Throwable> failures) {
    Told model = requireNonNull(latest);
    Object set = entry(model, model.entry, null, null);
    SweepXml.keepingOtherForks(
        () -> {
          Members.call(model.listener, "testSetStarting", set);
          failures.forEach(
              (name, failure) -> {
                Members.call(model.listener, "testStarting", entry(model, set, name, null));
                Members.call(model.listener, "testFailed", entry(model, set, name, failure));
              });
          Members.call(model.listener, "testSetCompleted", set);
        });
  }

  /** It has its present name since Surefire 2.13. */
  private static Class<?> writerBeside(Class<?> face) throws ClassNotFoundException {
    try {
      return Class.forName(
          face.getPackageName() + ".LegacyPojoStackTraceWriter", true, face.getClassLoader());
    } catch (ClassNotFoundException older) {
      return Class.forName(
          face.getPackageName() + ".PojoStackTraceWriter", true, face.getClassLoader());
    }
  }

  /** A proxy, because the constructors of Surefire's entries change from version to version. */
  private static Object entry(
      Told model, Object rest, @Nullable String test, @Nullable Throwable failure) {
    Class<?> type = model.entry.getClass();
    while (type.getInterfaces().length == 0) {
      type = type.getSuperclass();
    }
    return Proxy.newProxyInstance(
        type.getClassLoader(),
        type.getInterfaces(),
        (proxy, method, arguments) ->
            switch (method.getName()) {
              case "getSourceName" -> CLASS;
              case "getName", "getNameWithGroup", "getReportNameWithGroup" -> {
                // Before Surefire 3, a class's entry has the class's name here too.
                yield test != null ? test : method.invoke(rest) == null ? null : CLASS;
              }
              case "getSourceText", "getNameText", "getGroup", "getElapsed" ->
                  method.getReturnType().isPrimitive() ? 0 : null;
              case "getMessage" -> failure == null ? null : failure.getMessage();
              case "getStackTraceWriter" ->
                  failure == null
                      ? null
                      : writerBeside(method.getReturnType())
                          .getConstructor(String.class, String.class, Throwable.class)
                          .newInstance(CLASS, test, failure);
              default -> method.invoke(rest, arguments);
            });
  }
}
