package dev.tinyheap.suite;

import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.ConfigurationParameters;
import org.junit.platform.engine.TestSource;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/** Finds mistakes in a set-up that would let tests pass unwatched. */
final class Slips {
  private static final String PREFIX = "tinyheap.";
  private static final String ANNOTATION = "dev.tinyheap.junit.TinyHeap";
  private static final List<String> OTHER_THAN_ATTRIBUTES =
      List.of(
          "suite",
          "enabled",
          "report",
          "report.dir",
          "verdict",
          "baseline",
          "baseline.update",
          "sweep",
          "sweep.budgetSeconds",
          "sweep.replay",
          "handles");

  private Slips() {}

  static List<String> in(TestPlan plan) {
    List<String> slips = new ArrayList<>();
    ConfigurationParameters parameters = plan.getConfigurationParameters();
    for (String key : new TreeSet<>(parameters.keySet())) {
      if (key.regionMatches(true, 0, PREFIX, 0, PREFIX.length())) {
        aboutParameter(key, parameters).ifPresent(slips::add);
      }
    }
    boolean wholeSuite = SuiteListener.isWanted(parameters);
    for (TestIdentifier engine : plan.getRoots()) {
      List<TestIdentifier> unwatched =
          isJupiters(engine)
              ? List.of()
              : plan.getDescendants(engine).stream()
                  .filter(
                      node ->
                          node.isTest()
                              && !isJupiters(node)
                              && (wholeSuite || isAnnotated(node.getSource().orElse(null))))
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
                + " works only on JUnit Jupiter tests. Inside other tests, Sweep.of(...) works.");
      }
    }
    return slips;
  }

  static boolean isJupiters(TestIdentifier node) {
    return node.getUniqueId().contains("[engine:junit-jupiter]");
  }

  private static Optional<String> aboutParameter(String key, ConfigurationParameters parameters) {
    List<String> attributes = attributes();
    List<String> known =
        Stream.concat(OTHER_THAN_ATTRIBUTES.stream(), attributes.stream())
            .map(name -> PREFIX + name)
            .toList();
    // A build may well have a property for the version of each dependency.
    if (!known.contains(key) && !key.equals("tinyheap.version")) {
      String nearest =
          Collections.min(
              known,
              Comparator.comparingInt(
                  name -> distance(name.toLowerCase(Locale.ROOT), key.toLowerCase(Locale.ROOT))));
      return Optional.of(
          "the parameter " + key + " is unknown, and has no effect. Did you mean " + nearest + "?");
    }
    String name = key.substring(PREFIX.length());
    return attributes.contains(name)
            && !name.equals("ignore")
            && !SuiteListener.isWanted(parameters)
        ? Optional.of(
            "the parameter "
                + key
                + " has no effect without tinyheap.suite=true: it is for tests that have no @TinyHeap.")
        : Optional.empty();
  }

  private static List<String> attributes() {
    try {
      return Arrays.stream(Class.forName(ANNOTATION).getDeclaredMethods())
          .map(Method::getName)
          .sorted()
          .toList();
    } catch (ClassNotFoundException absent) {
      return List.of();
    }
  }

  /** Counts the insertions, deletions and changes that turn one text into the other. */
  private static int distance(String from, String to) {
    int[] row = IntStream.rangeClosed(0, to.length()).toArray();
    for (int i = 1; i <= from.length(); i++) {
      int diagonal = row[0];
      row[0] = i;
      for (int j = 1; j <= to.length(); j++) {
        int changed = diagonal + (from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1);
        diagonal = row[j];
        row[j] = Math.min(changed, Math.min(row[j], row[j - 1]) + 1);
      }
    }
    return row[to.length()];
  }

  static boolean isAnnotated(@Nullable TestSource source) {
    try {
      return source instanceof MethodSource method
          && (hasAnnotation(method.getJavaClass()) || hasAnnotation(method.getJavaMethod()));
    } catch (RuntimeException | LinkageError noSuchMethod) {
      return false; // An engine may name its tests as it likes.
    }
  }

  private static boolean hasAnnotation(AnnotatedElement element) {
    return Arrays.stream(element.getAnnotations())
        .flatMap(
            direct ->
                Stream.concat(
                    Stream.of(direct), Arrays.stream(direct.annotationType().getAnnotations())))
        .map(Annotation::annotationType)
        .anyMatch(
            type ->
                type.getName().equals(ANNOTATION)
                    || type.getName().equals("dev.tinyheap.junit.FailEachAllocation"));
  }
}
