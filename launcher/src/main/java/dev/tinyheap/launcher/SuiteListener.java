package dev.tinyheap.launcher;

import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.ConfigurationParameters;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/** Lets {@code tinyheap.suite=true} work alone, by switching on each engine's adapter. */
public final class SuiteListener implements TestExecutionListener {
  private static final String PARALLEL = "junit.jupiter.execution.parallel.enabled";

  static final boolean HAS_SESSIONS =
      KnownEngine.has("org.junit.platform.launcher.LauncherSession");

  private final Map<String, @Nullable String> replaced = new HashMap<>();

  /** A launcher before 1.8 has no sessions, so each of its plans is one. */
  private @Nullable Session session;

  private TestExecutionListener ofSession = new TestExecutionListener() {};

  @Override
  public void testPlanExecutionStarted(TestPlan plan) {
    ConfigurationParameters parameters = PlanParameters.of(plan);
    if (!HAS_SESSIONS) {
      session = Session.open();
      ofSession = session.listener();
      ofSession.testPlanExecutionStarted(plan);
      AnnotationScan.scan(plan);
    }
    boolean wanted = isWanted(parameters);
    String byDefault = parameters.get("tinyheap.command").isPresent() ? "ALL" : "";
    if (wanted
        && parameters
            .get("tinyheap.threads")
            .orElse(byDefault)
            .toUpperCase(Locale.ROOT)
            .contains("ALL")
        && parameters.getBoolean(PARALLEL).orElse(false)) {
      replaced.put(PARALLEL, System.setProperty(PARALLEL, "false"));
      System.err.println(
          parameters.getBoolean(PARALLEL).orElse(false)
              ? "TinyHeap: with tinyheap.threads=ALL, parallel tests will be blamed for each other's allocations. Set "
                  + PARALLEL
                  + "=false."
              : "TinyHeap: with tinyheap.threads=ALL, tests run one at a time.");
    }
    watchIfWanted(parameters);
  }

  @Override
  public void executionStarted(TestIdentifier node) {
    ofSession.executionStarted(node);
  }

  static boolean watchesAll(ConfigurationParameters parameters) {
    return isWanted(parameters) && isEnabled(parameters);
  }

  private static boolean isEnabled(ConfigurationParameters parameters) {
    return !parameters.get("tinyheap.enabled").orElse("").strip().equalsIgnoreCase("false");
  }

  static void watchIfWanted(ConfigurationParameters parameters) {
    parameters
        .get("tinyheap.nativeLibraries")
        .filter(unused -> isEnabled(parameters))
        .ifPresent(Extension::watchLibraries);
    if (watchesAll(parameters)) {
      Stream.of(KnownEngine.values()).filter(KnownEngine::isPresent).forEach(Extension::watch);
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
    if (session != null) {
      session.close();
    }
  }

  /** A misspelt value counts too, so that the extension gets to refuse it. */
  static boolean isWanted(ConfigurationParameters parameters) {
    return Stream.of("tinyheap.suite", "tinyheap.sweep", "tinyheap.sweep.replay")
        .anyMatch(name -> !parameters.get(name).orElse("false").strip().equalsIgnoreCase("false"));
  }
}
