package dev.tinyheap.suite;

import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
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

  private static final String PARALLEL = "junit.jupiter.execution.parallel.enabled";

  private final Map<String, @Nullable String> replaced = new HashMap<>();

  @Override
  public void testPlanExecutionStarted(TestPlan plan) {
    ConfigurationParameters parameters = plan.getConfigurationParameters();
    boolean wanted = isWanted(parameters);
    if (wanted
        && parameters.get("tinyheap.threads").orElse("").toUpperCase(Locale.ROOT).contains("ALL")
        && parameters.getBoolean(PARALLEL).orElse(false)) {
      replaced.put(PARALLEL, System.setProperty(PARALLEL, "false"));
      System.err.println(
          parameters.getBoolean(PARALLEL).orElse(false)
              ? "TinyHeap: with tinyheap.threads=ALL, parallel tests will be blamed for each other's allocations. Set "
                  + PARALLEL
                  + "=false."
              : "TinyHeap: with tinyheap.threads=ALL, tests run one at a time.");
    }
    if (wanted && !detects(parameters)) {
      replaced.put(INCLUDE, System.setProperty(INCLUDE, "dev.tinyheap.junit.*"));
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

  /** A misspelt value counts too, so that the extension gets to refuse it. */
  static boolean isWanted(ConfigurationParameters parameters) {
    return Stream.of("tinyheap.suite", "tinyheap.sweep", "tinyheap.sweep.replay")
        .anyMatch(name -> !parameters.get(name).orElse("false").strip().equalsIgnoreCase("false"));
  }

  private static boolean detects(ConfigurationParameters parameters) {
    return parameters.getBoolean(DETECT).orElse(false);
  }
}
