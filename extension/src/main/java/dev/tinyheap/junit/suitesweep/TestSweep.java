package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.junit.finding.SweepResults;
import dev.tinyheap.junit.finding.TestName;
import dev.tinyheap.junit.report.CrashTrail;
import dev.tinyheap.junit.suite.SuiteRun;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The reruns of one test. */
final class TestSweep {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final int SLOWDOWN = 10;

  /** A test that hangs this often leaves its other paths to other tests. */
  private static final int HANGS = 2;

  /** What all tests of a sweep share. */
  record Tools(
      SuiteRun run, SweepProgress progress, TestCode testCode, Reruns reruns, CrashTrail trail) {}

  /** A run that has lost or misused a block. */
  final class Suspicion {
    private final long allocation;
    private final Inquiry.Outcome outcome;
    private final List<StackTraceElement> frames;

    private Suspicion(long allocation, Inquiry.Outcome outcome, List<StackTraceElement> frames) {
      this.allocation = allocation;
      this.outcome = outcome;
      this.frames = frames;
    }

    /** Returns the library's frames of the allocation that failed. */
    List<StackTraceElement> frames() {
      return frames;
    }

    TestName test() {
      return candidate.name();
    }

    /**
     * Runs it again, with those frames observed. What is new must then not show without a failure.
     */
    List<SweepFinding> confirm() throws InterruptedException {
      Inquiry.Outcome again = damaged ? null : runAgain();
      Inquiry.Injection injection = again == null ? null : again.injection();
      if (again == null || injection == null) {
        return List.of();
      }
      if (!again.faults().stream()
              .map(SweepFinding::keyOf)
              .allMatch(tools.progress.reported::containsKey)
          && !isStillClean(again.pickups())) {
        damaged = true;
        tools.run.countUnchecked(
            "of the tests could not be swept to the end, for not passing again after an injected failure.",
            1);
        return List.of();
      }
      Pickups pickups = again.pickups();
      List<Inquiry.Fault> faults =
          pickups == null ? again.faults() : pickups.without(again.faults());
      // The methods that the faulty one has called have done their part.
      cover(
          frames,
          faults.stream()
              .mapToInt(fault -> Math.max(0, frames.indexOf(fault.frame())))
              .min()
              .orElse(frames.size()));
      return faults.stream()
          .map(
              fault ->
                  SweepFinding.of(fault, injection.request(), test(), candidate.run(allocation)))
          .toList();
    }

    private Inquiry.@Nullable Outcome runAgain() throws InterruptedException {
      Inquiry.Outcome again =
          execute(newRun(allocation, outcome).following(outcome.lost())).outcome();
      // Threads or caches may have numbered the blocks differently.
      return again == null || outcome.lost().containsAll(again.lost())
          ? again
          : execute(newRun(allocation, outcome)).outcome();
    }
  }

  private final Candidate candidate;
  private final Tools tools;
  private Map<SweepProgress.Path, Long> paths = Map.of();
  private Inquiry.@Nullable Outcome clean;
  private long timeoutNanos;
  private int hangs;
  private boolean damaged;

  TestSweep(Candidate candidate, Tools tools) {
    this.candidate = candidate;
    this.tools = tools;
    // The ordinary run has not timed the class's own set-up.
    this.timeoutNanos = 60 * SECOND + SLOWDOWN * candidate.nanos();
  }

  /** For a debugger. */
  TestSweep withoutTimeout() {
    timeoutNanos = Long.MAX_VALUE;
    return this;
  }

  /** Returns the first allocation on each path of the clean run. */
  Map<SweepProgress.Path, Long> paths() {
    return paths;
  }

  boolean isUsable() {
    return hangs < HANGS;
  }

  /** Returns false if the test cannot be swept, which the run's summary will then say. */
  boolean runClean() throws InterruptedException {
    long began = System.nanoTime();
    Rerun rerun = execute(newRun(0, null));
    Inquiry.Outcome outcome = rerun.outcome();
    if (outcome == null || outcome.judgement() != Inquiry.Judgement.SOUND) {
      tools.run.countUnchecked(
          outcome != null && outcome.judgement() == Inquiry.Judgement.UNKNOWN
              ? "of the tests held too many objects to be swept."
              : "of the tests could not be swept, for not passing a second time in this JVM.",
          1);
      return false;
    }
    tools.run.update(results -> results.sweep.tests++);
    if (timeoutNanos != Long.MAX_VALUE) {
      timeoutNanos = SECOND + SLOWDOWN * (System.nanoTime() - began);
    }
    clean = outcome;
    paths = new LinkedHashMap<>(rerun.paths);
    return true;
  }

  /**
   * Fails one allocation. Returns the library's frames of it, or null if no run could be judged.
   */
  @Nullable List<StackTraceElement> fail(long allocation, Consumer<Suspicion> suspicions)
      throws InterruptedException {
    Inquiry.Outcome outcome = execute(newRun(allocation, clean)).outcome();
    Inquiry.Injection injection = outcome == null ? null : outcome.injection();
    if (outcome == null || injection == null || outcome.judgement() == Inquiry.Judgement.UNKNOWN) {
      return null;
    }
    List<StackTraceElement> frames =
        tools.testCode.libraryFrames(injection.request().info().stack());
    if (outcome.judgement() == Inquiry.Judgement.SUSPECT) {
      suspicions.accept(new Suspicion(allocation, outcome, frames));
    } else {
      cover(frames, frames.size());
    }
    return frames;
  }

  private void cover(List<StackTraceElement> frames, int firstFaulty) {
    tools.run.update(
        results -> {
          results.sweep.cover(frames.subList(0, firstFaulty), SweepResults.Outcome.SURVIVED);
          results.sweep.cover(
              frames.subList(firstFaulty, frames.size()), SweepResults.Outcome.FAULTY);
        });
  }

  private boolean isStillClean(@Nullable Pickups pickups) throws InterruptedException {
    Inquiry.Outcome now = execute(newRun(0, null).noting(pickups)).outcome();
    return now != null
        && now.judgement() == Inquiry.Judgement.SOUND
        && requireNonNull(clean).left().stacks().containsAll(now.left().stacks());
  }

  private Rerun newRun(long allocation, Inquiry.@Nullable Outcome earlier) {
    return new Rerun(candidate.run(allocation), tools.testCode, tools.trail, earlier);
  }

  private Rerun execute(Rerun rerun) throws InterruptedException {
    long allocation = rerun.id.allocation();
    String description =
        candidate.name().display()
            + (allocation == 0
                ? ", with no failure"
                : ", with allocation " + allocation + " failing: " + rerun.id.flag());
    tools.trail.begin(description);
    boolean ended = tools.reruns.execute(rerun, timeoutNanos);
    hangs += ended ? 0 : 1;
    Inquiry.Outcome outcome = rerun.outcome();
    tools.progress.leftBytes += outcome == null ? 0 : outcome.left().bytes();
    tools.run.update(
        results -> {
          results.sweep.runs++;
          if (!ended) {
            results.sweep.hangs.add(description);
          }
        });
    return rerun;
  }
}
