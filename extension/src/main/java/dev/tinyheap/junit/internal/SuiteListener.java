package dev.tinyheap.junit.internal;

import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestPlan;

/**
 * Lets {@code tinyheap.suite=true} work alone. Jupiter registers a global extension only with
 * auto-detection on, so this turns it on for the run, for TinyHeap's extension and no other.
 */
public final class SuiteListener implements TestExecutionListener {
  private static final String DETECT = "junit.jupiter.extensions.autodetection.enabled";
  private static final String INCLUDE = "junit.jupiter.extensions.autodetection.include";

  private final Map<String, @Nullable String> replaced = new HashMap<>();
  private Parameters outer = Parameters.ambient;

  @Override
  public void testPlanExecutionStarted(TestPlan plan) {
    Parameters parameters = new Parameters(plan.getConfigurationParameters()::get);
    outer = Parameters.ambient;
    Parameters.ambient = parameters;
    if (parameters.wholeSuite() && parameters.enabled() && !detects(parameters)) {
      // By name: a launcher without Jupiter must not load the extension.
      replaced.put(
          INCLUDE, System.setProperty(INCLUDE, "dev.tinyheap.junit.internal.HeapExtension"));
      replaced.put(DETECT, System.setProperty(DETECT, "true"));
      if (!detects(parameters)) {
        System.err.println(
            "TinyHeap: "
                + Parameters.SUITE
                + " has no effect, because "
                + DETECT
                + " is set to false. Tests without @TinyHeap are NOT watched.");
      }
    }
  }

  @Override
  public void testPlanExecutionFinished(TestPlan plan) {
    Parameters.ambient = outer;
    replaced.forEach(
        (name, value) -> {
          if (value == null) {
            System.clearProperty(name);
          } else {
            System.setProperty(name, value);
          }
        });
    replaced.clear();
  }

  private static boolean detects(Parameters parameters) {
    return parameters
        .lookup()
        .apply(DETECT)
        .map(value -> Boolean.parseBoolean(value.strip()))
        .orElse(false);
  }
}
