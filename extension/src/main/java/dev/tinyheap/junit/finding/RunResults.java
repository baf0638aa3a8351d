package dev.tinyheap.junit.finding;

import java.io.Serializable;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** What the tests of one JVM have found, or those of several together. It is not thread-safe. */
public final class RunResults implements Serializable {
  private static final long serialVersionUID = 1;
  private static final int NAMED_TESTS = 100;

  /** A finding with the tests that met it. */
  public static final class Tally implements Serializable {
    private static final long serialVersionUID = 1;

    public final Finding finding;

    /** The first tests, each with the name of its page or "". */
    public final LinkedHashMap<String, String> tests = new LinkedHashMap<>();

    public long testCount;

    /** Whether the baseline has excused it in every test. */
    public boolean known = true;

    public @Nullable SourceExcerpt source;

    private Tally(Finding finding) {
      this.finding = finding;
    }

    public void addTest(String name, String page) {
      if (tests.size() < NAMED_TESTS || tests.containsKey(name)) {
        tests.put(name, page);
      }
    }
  }

  private final LinkedHashMap<String, Tally> findings = new LinkedHashMap<>();

  /** Counts by what follows each of them in a sentence, such as "tests were not watched". */
  public final TreeMap<String, Long> unchecked = new TreeMap<>();

  public final LinkedHashSet<String> notices = new LinkedHashSet<>();

  /** The entries that the baseline had, and those of them that occurred. */
  public final TreeSet<String> baselineEntries = new TreeSet<>();

  public final HashSet<String> occurredEntries = new HashSet<>();

  public final SweepResults sweep = new SweepResults();
  public long watchedTests;
  public long allocatingTests;

  public Tally tallyOf(Finding finding) {
    return findings.computeIfAbsent(finding.key(), key -> new Tally(finding));
  }

  /** Returns the findings, the new ones and then the worst first. */
  public List<Tally> findings() {
    return findings.values().stream()
        .sorted(
            Comparator.<Tally, Boolean>comparing(tally -> tally.known)
                .thenComparing(tally -> tally.finding.kind())
                .thenComparingLong(tally -> -tally.finding.bytes())
                .thenComparingLong(tally -> -tally.testCount)
                .thenComparing(tally -> tally.finding.key()))
        .toList();
  }

  public long countFindings(boolean known) {
    return findings.values().stream().filter(tally -> tally.known == known).count();
  }

  public List<String> staleEntries() {
    return baselineEntries.stream().filter(entry -> !occurredEntries.contains(entry)).toList();
  }

  public void add(RunResults other) {
    for (Tally theirs : other.findings.values()) {
      Tally ours = tallyOf(theirs.finding);
      theirs.tests.forEach(ours::addTest);
      ours.testCount += theirs.testCount;
      ours.known &= theirs.known;
      ours.source = ours.source != null ? ours.source : theirs.source;
    }
    other.unchecked.forEach((what, count) -> unchecked.merge(what, count, Long::sum));
    notices.addAll(other.notices);
    baselineEntries.addAll(other.baselineEntries);
    occurredEntries.addAll(other.occurredEntries);

    sweep.add(other.sweep);
    watchedTests += other.watchedTests;
    allocatingTests += other.allocatingTests;
  }
}
