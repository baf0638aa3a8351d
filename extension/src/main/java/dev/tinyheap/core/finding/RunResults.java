package dev.tinyheap.core.finding;

import dev.tinyheap.agent.probe.ErrorKind;
import java.io.Serializable;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** What the tests of one JVM have found, or those of several together. It is not thread-safe. */
public final class RunResults implements Serializable {
  private static final long serialVersionUID = 1;
  private static final int NAMED_TESTS = 100;

  /** What a finding means for a run, from the most to the least. */
  public enum Standing {
    NEW,
    /** It is new, but the run was told to fail on nothing. */
    WARNED,
    /**
     * It fails nothing: a direct buffer left to the collector, or a test's own leak under {@code
     * failOn=library}.
     */
    LISTED,
    /** The baseline has it. */
    KNOWN;

    public boolean isNew() {
      return this == NEW || this == WARNED;
    }
  }

  /** A finding with the tests that met it. */
  public static final class Tally implements Serializable {
    private static final long serialVersionUID = 1;

    public final Finding finding;

    /** The first tests, each with the name of its page or "". */
    public final LinkedHashMap<String, String> tests = new LinkedHashMap<>();

    public long testCount;

    /** The most that it has meant in any test. */
    public Standing standing = Standing.KNOWN;

    /** For each way in which it was met: the baseline's entry, then those of earlier releases. */
    public final LinkedHashSet<List<String>> entries = new LinkedHashSet<>();

    public final TreeSet<String> modules = new TreeSet<>();

    public @Nullable SourceExcerpt source;

    /** The class of the first test, or "". */
    public String testClass = "";

    /** For a sweep's finding, the error that has shown it first. */
    public @Nullable ErrorKind injected;

    private Tally(Finding finding) {
      this.finding = finding;
    }

    public void raise(Standing other) {
      standing = Collections.min(List.of(standing, other));
    }

    /** Tells whether a baseline excuses it in each way in which it was met. */
    public boolean isIn(Set<String> baseline) {
      return !entries.isEmpty()
          && entries.stream().allMatch(met -> met.stream().anyMatch(baseline::contains));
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

  /** Why these results are not the whole truth, such as a JVM that died. Each fails the command. */
  public final LinkedHashSet<String> problems = new LinkedHashSet<>();

  public final TreeSet<String> modules = new TreeSet<>();

  /**
   * The modules that {@code tinyheap.exclude} covers, and whose tests could not even be counted.
   */
  public final TreeSet<String> excludedModules = new TreeSet<>();

  /** The parameters that were set, each as {@code name=value}. */
  public final TreeSet<String> settings = new TreeSet<>();

  /**
   * In the results of {@code merge}: the folders of its jobs, relative to its own. They are not
   * added up.
   */
  public final TreeSet<String> mergedFrom = new TreeSet<>();

  public final BaselineUse baseline = new BaselineUse();
  public final SweepResults sweep = new SweepResults();
  public long watchedTests;
  public long allocatingTests;
  public long excludedTests;

  public Tally tallyOf(Finding finding) {
    return findings.computeIfAbsent(finding.key(), key -> new Tally(finding));
  }

  /** Returns the findings: the new ones first, of those a library's, and of those the worst. */
  public List<Tally> findings() {
    return findings.values().stream()
        .sorted(
            Comparator.<Tally, Standing>comparing(
                    tally -> tally.standing.isNew() ? Standing.NEW : tally.standing)
                .thenComparing(tally -> tally.finding.owner())
                .thenComparing(tally -> tally.finding.kind())
                .thenComparingLong(tally -> -tally.finding.bytes())
                .thenComparingLong(tally -> -tally.testCount)
                .thenComparing(tally -> tally.finding.key()))
        .toList();
  }

  public long count(Standing standing) {
    return findings.values().stream().filter(tally -> tally.standing == standing).count();
  }

  /** Tells whether any test was watched, or was left out on purpose. */
  public boolean hasLooked() {
    return watchedTests + excludedTests + excludedModules.size() > 0;
  }

  public long countNew() {
    return count(Standing.NEW) + count(Standing.WARNED);
  }

  /** Returns the baseline's entries that no test has met. */
  public List<String> unmetEntries() {
    TreeSet<String> unmet = new TreeSet<>(baseline.entries);
    findings.values().forEach(tally -> tally.entries.forEach(met -> met.forEach(unmet::remove)));
    return List.copyOf(unmet);
  }

  /** Returns the unmet entries that this run would have met, if they were still true. */
  public List<String> staleEntries() {
    return unmetEntries().stream().filter(baseline.tried(sweep)).toList();
  }

  public void add(Tally theirs) {
    Tally ours = tallyOf(theirs.finding);
    theirs.tests.forEach(ours::addTest);
    ours.testCount += theirs.testCount;
    ours.raise(theirs.standing);
    ours.entries.addAll(theirs.entries);
    ours.modules.addAll(theirs.modules);
    ours.injected = ours.injected != null ? ours.injected : theirs.injected;
    ours.testClass = ours.testClass.isEmpty() ? theirs.testClass : ours.testClass;
    ours.source = ours.source != null ? ours.source : theirs.source;
  }

  public void add(RunResults other) {
    other.findings.values().forEach(this::add);
    other.unchecked.forEach((what, count) -> unchecked.merge(what, count, Long::sum));
    notices.addAll(other.notices);
    problems.addAll(other.problems);
    modules.addAll(other.modules);
    excludedModules.addAll(other.excludedModules);
    settings.addAll(other.settings);
    baseline.add(other.baseline);
    sweep.add(other.sweep);
    watchedTests += other.watchedTests;
    allocatingTests += other.allocatingTests;
    excludedTests += other.excludedTests;
  }
}
