package dev.tinyheap.core.finding;

import dev.tinyheap.agent.code.CodeRoles;
import java.io.Serializable;
import java.util.EnumSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;

/**
 * A baseline's entries, and what a run has done that could have met them. Tests are named by class
 * and method, as in an entry.
 */
public final class BaselineUse implements Serializable {
  private static final long serialVersionUID = 1;

  public final TreeSet<String> entries = new TreeSet<>();

  /** All that must be among {@link #passed} for the run to be the whole suite. */
  public final TreeSet<String> expected = new TreeSet<>();

  public final TreeSet<String> passed = new TreeSet<>();

  /** The tests that failed or were aborted, at least once. */
  public final TreeSet<String> unfinished = new TreeSet<>();

  public void ran(String test, boolean completed) {
    (completed ? passed : unfinished).add(test);
  }

  /** Tells whether an entry ends in a test method that ran to its end. */
  public boolean itsTestPassed(String entry) {
    String test = outermostMethod(entry);
    return passed.contains(test) && !unfinished.contains(test);
  }

  /** Returns what tells whether the run would have met an entry that is still true. */
  Predicate<String> tried(SweepResults sweep) {
    boolean wholeSuite =
        !expected.isEmpty() && passed.containsAll(expected) && unfinished.isEmpty();
    return entry -> {
      String[] words = entry.split(" ", 3);
      String method = outermostMethod(entry);
      String type = method.substring(0, Math.max(0, method.lastIndexOf('.')));
      // Only a sweep's entries name their method's parameters.
      if (words.length == 3 && (words[1].equals("SWEEP") || entry.endsWith(")"))) {
        return survivedEverywhere(words[2].replaceFirst("\\(.*", ""), sweep);
      }
      // Any test may be the one that meets an entry which names none.
      return itsTestPassed(entry)
          || (wholeSuite
              && !words[0].endsWith("-on-failure")
              && (!CodeRoles.hasTestName(type) || hasRunClass(type)));
    };
  }

  private boolean hasRunClass(String type) {
    String next = passed.ceiling(type + ".");
    return next != null && next.startsWith(type + ".");
  }

  private static boolean survivedEverywhere(String method, SweepResults sweep) {
    Set<Coverage.Outcome> outcomes = EnumSet.noneOf(Coverage.Outcome.class);
    sweep
        .coverage
        .classes()
        .forEach(
            type ->
                type.lines.forEach(
                    (line, result) -> {
                      if (method.startsWith(type.name.split("\\$", 2)[0])
                          && method.equals(
                              Blame.lastingName(
                                  new StackTraceElement(type.name, line.method(), null, -1)))) {
                        outcomes.add(result.outcome());
                      }
                    }));
    return outcomes.equals(Set.of(Coverage.Outcome.SURVIVED));
  }

  /** A lambda counts as the method that it is written in. */
  private static String outermostMethod(String entry) {
    return entry
        .replaceFirst("^\\S+ \\S+ (.* < )?", "")
        .replaceFirst("\\.lambda\\$([^.$]+)\\$[^.]*$", ".$1");
  }

  void add(BaselineUse other) {
    entries.addAll(other.entries);
    expected.addAll(other.expected);
    passed.addAll(other.passed);
    unfinished.addAll(other.unfinished);
  }
}
