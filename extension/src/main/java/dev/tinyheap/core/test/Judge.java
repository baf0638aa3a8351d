package dev.tinyheap.core.test;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.baseline.Baseline;
import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.heap.check.DiagnosedError;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Says which of a run's findings are new and which fail their test, and enters them into its
 * results.
 */
public final class Judge {
  /**
   * What a run makes of one test's findings.
   *
   * @param findings without those that are not new
   * @param toldBy the test whose failure has told all of them in full, if there is one
   */
  public record Judgement(
      Findings findings, @Nullable String toldBy, List<RunResults.Tally> tallies) {}

  private final SuiteRun run;
  private final Map<String, TestName> firstTellers = new HashMap<>();
  private volatile @Nullable Baseline baseline;

  Judge(SuiteRun run) {
    this.run = run;
  }

  /** Tells whether the command will judge this run, so that no test need fail for it. */
  public boolean leavesItToCommand() {
    return isLeftToCommand(false);
  }

  /** Tells whether a finding of the suite's sweep is to fail nothing in this JVM. */
  public boolean excuses(Finding.Sighting sighting) {
    return excuses(sighting, false);
  }

  /** Tells whether a finding is not to fail the test that met it. */
  public boolean excuses(Finding.Sighting sighting, TestName test) {
    return excuses(sighting, test.advice() == Advice.ATTRIBUTE);
  }

  private boolean excuses(Finding.Sighting sighting, boolean ownTest) {
    return standing(sighting, ownTest) != Standing.NEW || isLeftToCommand(ownTest);
  }

  private Standing standing(Finding.Sighting sighting, boolean ownTest) {
    // Before the baseline, so that an update and the next run count the same findings.
    Finding finding = sighting.finding();
    if ((finding.isCollectedBuffer() && commandDecides("tinyheap.leaks", ownTest))
        || (finding.isTestsOwnLeak() && !run.parameters.failsOnTestsLeaks())) {
      return Standing.LISTED;
    }
    return isKnown(sighting) ? Standing.KNOWN : onlyWarns() ? Standing.WARNED : Standing.NEW;
  }

  private boolean isLeftToCommand(boolean ownTest) {
    return commandDecides("tinyheap.verdict", ownTest);
  }

  /**
   * A project's own parameters win over the command's defaults, and so does a test that was written
   * for TinyHeap.
   *
   * @param ownTest whether the test has an annotation, or injects failures itself
   */
  private boolean commandDecides(String parameter, boolean ownTest) {
    return !ownTest
        && run.session().isPresent()
        && CommandRun.current().isPresent()
        && run.parameters.text(parameter).isEmpty();
  }

  /** Enters a test's findings, and leaves out those that are not new. */
  public Judgement enter(Findings findings) {
    if (findings.leaks().isEmpty() && findings.errors().isEmpty()) {
      return new Judgement(findings, null, List.of());
    }
    TestName test = findings.name();
    boolean ownTest = test.advice() == Advice.ATTRIBUTE || findings.injections().count() > 0;
    List<Finding.Sighting> all = new ArrayList<>();
    List<DiagnosedError> errors =
        fresh(findings.errors(), error -> Finding.of(error, test), ownTest, all);

    // A test that has failed, or was stopped by an error, had no chance to free what it held.
    List<Finding.Sighting> ofLeaks = findings.failure() == null ? all : new ArrayList<>();
    List<LeakGroup> leaks =
        fresh(findings.leaks(), group -> Finding.of(group, findings), ownTest, ofLeaks);
    addToBaseline(all, ownTest);
    String toldBy =
        tell(all.stream().filter(sighting -> standing(sighting, ownTest).isNew()).toList(), test);
    boolean excused = onlyWarns() || isLeftToCommand(ownTest);
    Set<RunResults.Tally> tallies = new LinkedHashSet<>();
    run.update(results -> tallies.addAll(tally(results, all, test, ownTest)));
    return new Judgement(findings.with(leaks, errors, excused), toldBy, List.copyOf(tallies));
  }

  /** Enters a sweep's finding, and adds it to a baseline that is being updated. */
  public void enter(Finding.Sighting sighting, TestName test, ErrorKind injected) {
    addToBaseline(List.of(sighting), false);
    run.update(
        results -> {
          RunResults.Tally tally = results.tallyOf(sighting.finding());
          tally.injected = requireNonNullElse(tally.injected, injected);
          tally(results, List.of(sighting), test, false);
        });
  }

  private void addToBaseline(List<Finding.Sighting> sightings, boolean ownTest) {
    baseline()
        .add(
            sightings.stream()
                .filter(sighting -> standing(sighting, ownTest) != Standing.LISTED)
                .map(Finding.Sighting::entry)
                .toList());
  }

  /** Enters what a test has met, and returns the tallies. */
  private Set<RunResults.Tally> tally(
      RunResults results, List<Finding.Sighting> sightings, TestName test, boolean ownTest) {
    Set<RunResults.Tally> tallies = new LinkedHashSet<>();
    for (Finding.Sighting sighting : sightings) {
      RunResults.Tally tally = results.tallyOf(sighting.finding());
      if (tally.testCount == 0) {
        tally.testClass = test.testClass().getName();
      }
      Standing before = tally.standing;
      tally.raise(standing(sighting, ownTest));
      tally.modules.add(Build.moduleOf(test.testClass()));
      List<String> entries = new ArrayList<>(List.of(sighting.entry()));
      entries.addAll(sighting.olderEntries());
      tally.entries.add(entries);
      if (tallies.add(tally)) {
        tally.testCount++;
        tally.addTest(test.display(), "");
      }
      if (tally.testCount == 1 || tally.standing != before) {
        run.journal(tally);
      }
    }
    return tallies;
  }

  private <T> List<T> fresh(
      List<T> found,
      Function<T, Finding.Sighting> describe,
      boolean ownTest,
      List<Finding.Sighting> sightings) {
    List<T> fresh = new ArrayList<>();
    for (T each : found) {
      Finding.Sighting sighting = describe.apply(each);
      sightings.add(sighting);
      if (standing(sighting, ownTest).isNew()) {
        fresh.add(each);
      }
    }
    return fresh;
  }

  /**
   * Returns an earlier test, if earlier tests have told all of these. A rerun tells its own again.
   */
  private synchronized @Nullable String tell(List<Finding.Sighting> sightings, TestName test) {
    List<TestName> tellers =
        sightings.stream()
            .map(sighting -> firstTellers.computeIfAbsent(sighting.finding().key(), key -> test))
            .toList();
    return tellers.isEmpty() || tellers.contains(test) ? null : tellers.get(0).display();
  }

  public boolean isKnown(Finding.Sighting sighting) {
    Set<String> entries = baseline().entries;
    return entries.contains(sighting.entry())
        || sighting.olderEntries().stream().anyMatch(entries::contains);
  }

  private boolean onlyWarns() {
    return run.parameters.onlyWarns() || baseline().updates;
  }

  Baseline baseline() {
    Baseline known = baseline;
    if (known == null) {
      synchronized (run) {
        known = baseline != null ? baseline : Baseline.of(run.parameters);
        baseline = known;
        Set<String> entries = known.entries;
        run.update(results -> results.baseline.entries.addAll(entries));
      }
    }
    return known;
  }
}
