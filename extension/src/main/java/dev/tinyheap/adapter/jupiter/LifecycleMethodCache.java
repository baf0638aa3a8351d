package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.core.config.Parameters;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Remembers JUnit's searches for a class's annotated methods. To find one test it goes through all
 * of its class's methods six times, which takes longer than most tests.
 */
final class LifecycleMethodCache {
  private LifecycleMethodCache() {}

  /** A user's own JVM is left as it is: the results would keep its classes loaded. */
  static void installInWorker() {
    if (System.getProperty(Parameters.SWEEP_RUN) == null) {
      return;
    }
    Map<List<Object>, List<?>> known = new ConcurrentHashMap<>();
    new HookSet("JUnit Platform")
        .around(
            "org.junit.platform.commons.util.AnnotationUtils",
            "findAnnotatedMethods(",
            call -> {
              List<Object> question = call.inputs();
              List<?> methods = known.get(question);
              if (methods != null) {
                call.answer(new ArrayList<>(methods));
                return null;
              }
              return () -> {
                if (call.result() instanceof List<?> found) {
                  known.put(question, List.copyOf(found));
                }
              };
            })
        .install();
  }
}
