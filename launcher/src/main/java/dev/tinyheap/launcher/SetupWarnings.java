package dev.tinyheap.launcher;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.junit.platform.engine.ConfigurationParameters;
import org.junit.platform.engine.discovery.ClassSelector;
import org.junit.platform.launcher.LauncherDiscoveryRequest;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/** Finds mistakes in a set-up that would let tests pass unwatched, or not run at all. */
final class SetupWarnings {
  /** By the annotation of their tests, the engines that are needed and not there. */
  private static final Map<String, KnownEngine> MISSING = new ConcurrentHashMap<>();

  static {
    for (KnownEngine engine : KnownEngine.values()) {
      if (engine != KnownEngine.JUPITER
          && !engine.isPresent()
          && KnownEngine.has(engine.testAnnotation)) {
        MISSING.put(engine.testAnnotation, engine);
      }
    }
  }

  private SetupWarnings() {}

  static List<String> in(TestPlan plan, ConfigurationParameters parameters) {
    boolean wholeSuite = SuiteListener.isWanted(parameters);
    List<String> slips =
        new ArrayList<>(Extension.slips(PlanParameters.namesIn(parameters), wholeSuite));
    for (TestIdentifier engine : plan.getRoots()) {
      List<TestIdentifier> unwatched =
          KnownEngine.of(engine.getUniqueId()) != null
              ? List.of()
              : plan.getDescendants(engine).stream()
                  .filter(
                      node ->
                          node.isTest()
                              && KnownEngine.of(node.getUniqueId()) == null
                              && (wholeSuite
                                  || Extension.isAnnotated(node.getSource().orElse(null))))
                  .toList();
      if (!unwatched.isEmpty()) {
        slips.add(
            unwatched.size()
                + (unwatched.size() == 1 ? " test of " : " tests of ")
                + engine.getDisplayName()
                + ", such as \""
                + unwatched.get(0).getDisplayName()
                + "\", will be run but NOT watched: "
                + (wholeSuite ? "tinyheap.suite" : "@TinyHeap")
                + " works on tests of JUnit and TestNG. Inside other tests, Sweep.of(...) works.");
      }
    }
    return slips;
  }

  /** Warns, once for each engine, of tests that the launcher is about to pass over in silence. */
  static void warnOfMissingEngines(LauncherDiscoveryRequest request) {
    if (MISSING.isEmpty()) {
      return;
    }
    for (ClassSelector selector : request.getSelectorsByType(ClassSelector.class)) {
      for (String annotation : annotationsOfMethods(selector)) {
        KnownEngine engine = MISSING.remove(annotation);
        if (engine != null) {
          System.err.println(
              "TinyHeap: "
                  + selector.getClassName()
                  + " and others with @"
                  + annotation
                  + " will NOT be run, because this build runs the JUnit Platform with no engine for them. Add the dependency "
                  + engine.artifact
                  + ".");
        }
      }
    }
  }

  private static Set<String> annotationsOfMethods(ClassSelector selector) {
    try {
      return Arrays.stream(selector.getJavaClass().getMethods())
          .map(Method::getAnnotations)
          .flatMap(Arrays::stream)
          .map(annotation -> annotation.annotationType().getName())
          .collect(Collectors.toSet());
    } catch (RuntimeException | LinkageError notLoadable) {
      return Set.of(); // The engines will say so.
    }
  }
}
