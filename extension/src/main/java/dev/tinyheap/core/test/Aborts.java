package dev.tinyheap.core.test;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** The exceptions with which a test ends as neither passed nor failed. */
public final class Aborts {
  /** By name, since any of the frameworks may be absent. */
  private static final List<String> TYPES =
      List.of(
          "org.opentest4j.TestAbortedException",
          "org.junit.internal.AssumptionViolatedException",
          "org.testng.SkipException");

  private Aborts() {}

  public static boolean isAbort(@Nullable Throwable thrown) {
    Class<?> type = thrown == null ? null : thrown.getClass();
    while (type != null && !TYPES.contains(type.getName())) {
      type = type.getSuperclass();
    }
    return type != null;
  }

  /** Makes one for code that no adapter is running. */
  static RuntimeException ofAnyFramework(String reason) {
    for (String type : TYPES) {
      try {
        return Class.forName(type)
            .asSubclass(RuntimeException.class)
            .getConstructor(String.class)
            .newInstance(reason);
      } catch (ReflectiveOperationException absent) {
        // The next may be there.
      }
    }
    return new IllegalStateException(reason);
  }
}
