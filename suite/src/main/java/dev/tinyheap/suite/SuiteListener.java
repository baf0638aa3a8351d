package dev.tinyheap.suite;

import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.ConfigurationParameters;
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

  @Override
  public void testPlanExecutionStarted(TestPlan plan) {
    ConfigurationParameters parameters = plan.getConfigurationParameters();
    // A misspelt value counts too, so that the extension gets to refuse it.
    boolean wanted =
        !parameters.get("tinyheap.suite").orElse("false").strip().equalsIgnoreCase("false");
    if (wanted && !detects(parameters)) {
      replaced.put(INCLUDE, System.setProperty(INCLUDE, "dev.tinyheap.junit.test.HeapExtension"));
      replaced.put(DETECT, System.setProperty(DETECT, "true"));
      if (!detects(parameters)) {
        System.err.println(
            "TinyHeap: tinyheap.suite has no effect, because "
                + DETECT
                + " is set to false. Tests without @TinyHeap are NOT watched.");
      }
    }
  }

  @Override
  public void testPlanExecutionFinished(TestPlan plan) {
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

  private static boolean detects(ConfigurationParameters parameters) {
    return parameters.getBoolean(DETECT).orElse(false);
  }
}
