package dev.tinyheap.core.config;

import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Finds parameters that are misspelt, or have no effect. */
public final class ParameterNames {
  private static final String PREFIX = "tinyheap.";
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
          "sweep.errors",
          "sweep.minTried",
          "sweep.only",
          "sweep.since",
          "failOn",
          "sweep.replay",
          "sweep.workers",
          "testCode",
          "exclude",
          "nativeLibraries",
          "handles");

  /** Never suggested. A build may well have a property for the version of each dependency. */
  private static final List<String> TOLERATED = List.of("version", "command", "sweep.run");

  private ParameterNames() {}

  public static List<String> all() {
    return Stream.concat(OTHER_THAN_ATTRIBUTES.stream(), attributes().stream())
        .map(name -> PREFIX + name)
        .toList();
  }

  private static List<String> attributes() {
    return Arrays.stream(TinyHeap.class.getDeclaredMethods())
        .map(Method::getName)
        .sorted()
        .toList();
  }

  /** Returns a warning for each of TinyHeap's names that needs one. */
  public static List<String> slipsAmong(Collection<String> keys, boolean wholeSuite) {
    return keys.stream()
        .filter(key -> key.regionMatches(true, 0, PREFIX, 0, PREFIX.length()))
        .sorted()
        .flatMap(key -> slipAbout(key, wholeSuite).stream())
        .toList();
  }

  /** Says what is wrong with a name such as {@code tinyheap.leaks}, if anything is. */
  public static Optional<String> slipAbout(String key, boolean wholeSuite) {
    String name = key.startsWith(PREFIX) ? key.substring(PREFIX.length()) : "";
    if (OTHER_THAN_ATTRIBUTES.contains(name) || TOLERATED.contains(name)) {
      return Optional.empty();
    }
    if (attributes().contains(name)) {
      return wholeSuite || name.equals("ignore")
          ? Optional.empty()
          : Optional.of(
              "the parameter "
                  + key
                  + " has no effect without tinyheap.suite=true: it is for tests that have no @TinyHeap.");
    }
    String nearest =
        Collections.min(
            all(),
            Comparator.comparingInt(
                known -> distance(known.toLowerCase(Locale.ROOT), key.toLowerCase(Locale.ROOT))));
    return Optional.of(
        "the parameter " + key + " is unknown, and has no effect. Did you mean " + nearest + "?");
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
}
