package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.Finding;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.finding.SweepResults;
import dev.tinyheap.junit.finding.TestName;
import dev.tinyheap.junit.report.CrashTrail;
import dev.tinyheap.junit.report.ReportFolder;
import dev.tinyheap.junit.suite.SuiteRun;
import java.io.OutputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Tries each path to an allocation within the library once, with the cheapest test that takes it.
 */
final class SuiteSweep {
  /**
   * After so many tests whose own loops explain a repeated stack, no slow test is asked about it.
   */
  private static final int LOOPS_OF_TESTS = 3;

  private static final long SLOW_NANOS = TimeUnit.MILLISECONDS.toNanos(25);

  /** Observing methods makes the JIT begin again, so suspicions are looked into in batches. */
  private static final int BATCH = 300;

  /** Starting a run costs so much that all quicker tests are as good as each other. */
  private static final long QUICK_NANOS = TimeUnit.MILLISECONDS.toNanos(5);

  /** Each test needs a clean run, so among equals the one that reaches most is cheapest. */
  private static final Comparator<Candidate> CHEAPEST_FIRST =
      Comparator.<Candidate>comparingLong(test -> Math.max(test.nanos(), QUICK_NANOS))
          .thenComparingInt(test -> -test.stacks().size());

  private final SuiteRun run;
  private final SweepProgress progress;
  private final List<Candidate> candidates;
  private final TestCode testCode;
  private final Reruns reruns;
  private final ReportFolder reports;
  private final CrashTrail trail;
  private final List<TestSweep.Suspicion> suspicions = new ArrayList<>();
  private final Set<List<String>> sightings = new HashSet<>();
  private final Map<String, Throwable> failures = new LinkedHashMap<>();
  private final List<String> warnings = new ArrayList<>();
  private final long start = System.nanoTime();

  SuiteSweep(SuiteRun run, Reruns reruns, SweepProgress progress, List<Candidate> candidates) {
    this.run = run;
    this.progress = progress;
    this.candidates = candidates.stream().sorted(CHEAPEST_FIRST).toList();
    this.testCode = new TestCode(candidates);
    this.reruns = reruns;
    this.reports = run.parameters.reports(candidates.get(0).name().testClass());
    this.trail = new CrashTrail(reports);
  }

  /** Sweeps, or makes just one run. Returns the new findings that are to fail, by their names. */
  Map<String, Throwable> run(@Nullable RunId replay) {
    PrintStream out = System.out;
    PrintStream err = System.err;
    if (replay == null) {
      // What thousands of runs print is of no use to anyone.
      System.setOut(new PrintStream(OutputStream.nullOutputStream()));
      System.setErr(System.out);
    }
    try (reruns;
        trail) {
      Agent.observer().observeTestCode(testCode::includes);
      if (replay == null) {
        sweepAll();
      } else {
        replay(replay.allocation());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      run.warn("the sweep was interrupted.");
    } finally {
      System.setOut(out);
      System.setErr(err);
      long nanos = System.nanoTime() - start;
      progress.spentNanos += nanos;
      run.update(results -> results.sweep.millis += TimeUnit.NANOSECONDS.toMillis(nanos));
    }
    warnings.forEach(err::println);
    return failures;
  }

  private void replay(long allocation) throws InterruptedException {
    TestSweep test = sweepOf(candidates.get(0)).withoutTimeout();
    if (!test.runClean() || test.fail(allocation, suspicions::add) == null) {
      warnings.add(
          "TinyHeap: the run could not be replayed: its test does not make "
              + Text.count(allocation, "allocation")
              + " when it is run again.");
    }
    confirmSuspicions();
  }

  private void sweepAll() throws InterruptedException {
    Set<List<StackTraceElement>> all = new HashSet<>();
    candidates.forEach(
        candidate ->
            candidate.stacks().keySet().forEach(stack -> all.add(testCode.libraryFrames(stack))));
    all.remove(List.of());
    run.update(
        results ->
            all.forEach(frames -> results.sweep.cover(frames, SweepResults.Outcome.NOT_TRIED)));
    for (Candidate candidate : candidates) {
      if (reasonToStop() == null && mayHaveNews(candidate)) {
        sweep(candidate);
      }
      if (suspicions.size() >= BATCH) {
        confirmSuspicions();
      }
    }
    String reason = reasonToStop();
    confirmSuspicions();
    if (reason != null && candidates.stream().anyMatch(this::mayHaveNews)) {
      run.countUnchecked(
          "of the library's call stacks went untried, and perhaps later turns of others, because "
              + reason,
          all.stream().filter(frames -> isNew(frames, false)).count());
    }
  }

  private void sweep(Candidate candidate) throws InterruptedException {
    TestSweep test = sweepOf(candidate);
    if (!test.runClean()) {
      return;
    }
    for (List<StackTraceElement> frames : repeatedIn(candidate)) {
      if (!test.paths().containsKey(new SweepProgress.Path(frames, true))) {
        progress.loopsOfTests.merge(frames, 1, Integer::sum);
      }
    }
    for (Map.Entry<SweepProgress.Path, Long> path : test.paths().entrySet()) {
      if (test.isUsable()
          && reasonToStop() == null
          && !progress.tried.contains(path.getKey())
          && path.getKey().frames().equals(test.fail(path.getValue(), suspicions::add))) {
        progress.tried.add(path.getKey());
      }
    }
  }

  private TestSweep sweepOf(Candidate candidate) {
    return new TestSweep(candidate, new TestSweep.Tools(run, progress, testCode, reruns, trail));
  }

  private @Nullable String reasonToStop() {
    return progress.reasonToStop(System.nanoTime() - start);
  }

  /** Only a rerun can tell whether a stack that came twice did so within one call. */
  private boolean mayHaveNews(Candidate candidate) {
    return candidate.stacks().keySet().stream()
            .map(testCode::libraryFrames)
            .anyMatch(frames -> isNew(frames, false))
        || repeatedIn(candidate).stream()
            .anyMatch(
                frames ->
                    isNew(frames, true)
                        && (candidate.nanos() < SLOW_NANOS
                            || progress.loopsOfTests.getOrDefault(frames, 0) < LOOPS_OF_TESTS));
  }

  /** Returns the library's part of the stacks that came twice from one line of a test. */
  private Set<List<StackTraceElement>> repeatedIn(Candidate candidate) {
    Set<List<StackTraceElement>> seen = new HashSet<>();
    Set<List<StackTraceElement>> repeated = new HashSet<>();
    candidate
        .stacks()
        .forEach(
            (stack, again) -> {
              if (!seen.add(stack.frames()) || again) {
                repeated.add(testCode.libraryFrames(stack));
              }
            });
    return repeated;
  }

  private boolean isNew(List<StackTraceElement> frames, boolean laterTurn) {
    return !frames.isEmpty() && !progress.tried.contains(new SweepProgress.Path(frames, laterTurn));
  }

  private void confirmSuspicions() throws InterruptedException {
    Agent.observer()
        .observeMethods(
            suspicions.stream().flatMap(suspicion -> suspicion.frames().stream()).toList());
    for (TestSweep.Suspicion suspicion : suspicions) {
      for (SweepFinding found : suspicion.confirm()) {
        report(found, suspicion.test());
      }
    }
    suspicions.clear();
  }

  private void report(SweepFinding found, TestName test) {
    Finding finding = found.sighting().finding();
    if (sightings.add(List.of(finding.key(), test.id()))) {
      run.enter(found.sighting(), test);
    }
    // Build tools take two results of one name for two tries of one test.
    String name =
        progress.reported.containsValue(found.name())
            ? found.name() + " (" + progress.reported.size() + ")"
            : found.name();
    if (progress.reported.putIfAbsent(finding.key(), name) != null
        || run.isKnown(found.sighting())) {
      return;
    }
    String message =
        "TinyHeap: "
            + finding.text()
            + (reports.wants(true) ? "\n\nReport: " + reports.index().toUri() : "");
    if (run.excuses(found.sighting())) {
      warnings.add(message);
    } else {
      failures.put(name, new HeapFailure(message).at(List.of(requireNonNull(finding.blamed()))));
    }
  }
}
