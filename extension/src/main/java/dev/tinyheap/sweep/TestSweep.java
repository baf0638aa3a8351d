package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.process.Worker;
import dev.tinyheap.sweep.verdict.Evidence;
import dev.tinyheap.sweep.verdict.Verdict;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The runs of one test. Whatever an earlier run may have caused, be it a miss, a death or a
 * finding, is believed only once it has shown again.
 */
final class TestSweep {
  /** One target with its runs, and the run in which it does not fail. */
  record Trial(Candidate test, Evidence evidence, Verdict verdict, RunRequest control) {}

  /** Whether a run has hung before its target, although the test does not in a new JVM. */
  private enum EarlyHang {
    NONE,
    SEEN,
    /**
     * It does so after a run with no failure too, as after a class that shuts its static threads
     * down.
     */
    USUAL
  }

  private final Candidate test;
  private final Worker worker;
  private final SweepReport report;
  private final RerunPolicy policy = new RerunPolicy();
  private final SweepLog log;
  private @Nullable CleanRun clean;
  private EarlyHang earlyHang = EarlyHang.NONE;

  TestSweep(Candidate test, Worker worker, SweepReport report) {
    this.test = test;
    this.worker = worker;
    this.report = report;
    this.log = new SweepLog(test.name().display(), report::log);
  }

  /** Runs the test with no failure. Returns null, and says why, if it cannot be swept. */
  @Nullable List<Target> survey(boolean fresh) throws IOException, InterruptedException {
    RunRequest request = request(Mode.SURVEY, null);
    RunFacts facts = execute(request, fresh);
    if (facts.survey() == null && worker.mayBeDamaged()) {
      RunFacts before = facts;
      facts = execute(request, true);
      noteIfHung(before, facts.survey() != null);
    }
    RunFacts.Survey survey = facts.survey();
    log.surveyed(survey);
    if (survey == null) {
      report.failsAlone(test, facts.ending());
      return null;
    }
    clean = survey.clean();
    return survey.targets();
  }

  private void noteIfHung(RunFacts inUsedJvm, boolean worksInNewJvm) {
    if (earlyHang == EarlyHang.NONE
        && worksInNewJvm
        && inUsedJvm.injection() == null
        && inUsedJvm.ending().waited() != Ending.Wait.NONE) {
      earlyHang = EarlyHang.SEEN;
    }
  }

  /** Tells whether a run has just hung because of an earlier trial's failed allocation. */
  boolean hasHungAfter(Trial earlier) throws IOException, InterruptedException {
    if (earlyHang != EarlyHang.SEEN) {
      return false;
    }
    earlyHang = EarlyHang.NONE;
    if (earlier.evidence.target().kind() != ErrorKind.ALLOCATION) {
      return false;
    }
    execute(earlier.control, true);
    boolean isUsual = execute(request(Mode.SURVEY, null), false).survey() == null;
    earlyHang = isUsual ? EarlyHang.USUAL : EarlyHang.NONE;
    if (isUsual && earlier.test.equals(test)) {
      policy.cannotRunTwice();
    }
    return !isUsual;
  }

  boolean hasGivenUp() {
    return policy.hasGivenUp();
  }

  /** Makes all runs for a target. Returns null if none came to it. */
  @Nullable Trial judge(Target target) throws IOException, InterruptedException {
    earlyHang = earlyHang == EarlyHang.SEEN ? EarlyHang.NONE : earlyHang;
    Trial trial = gather(target, false);
    if (trial != null && worker.mayBeDamaged() && report.hasNews(trial.verdict)) {
      trial = confirm(trial);
    }
    log.judged(target, trial == null ? null : trial.verdict);
    return trial;
  }

  /**
   * Repeats a trial after a spotless run, which has used up whatever an earlier one left under way,
   * or else in new JVMs.
   */
  private @Nullable Trial confirm(Trial first) throws IOException, InterruptedException {
    boolean damaged = !execute(first.control, false).isSpotless();
    Trial second = gather(first.evidence.target(), damaged);
    Set<String> keys =
        first.verdict.problems().stream().map(SweepMessage::keyOf).collect(Collectors.toSet());
    return second == null || damaged
        ? second
        : new Trial(
            test,
            second.evidence,
            second.verdict.confirming(problem -> keys.contains(SweepMessage.keyOf(problem))),
            second.control);
  }

  private @Nullable Trial gather(Target target, boolean fresh)
      throws IOException, InterruptedException {
    Evidence evidence = new Evidence(target);
    for (Evidence.Run run = evidence.nextRun(); run != null; run = evidence.nextRun()) {
      RunRequest request =
          request(run.mode(), target, run.traced() ? evidence.toTrace() : List.of());
      RunFacts facts = reach(request, fresh || policy.needsNewJvm());
      if (run.traced() && run.mode().injects() && evidence.isMissedBy(facts)) {
        facts =
            reach(
                request(run.mode(), target, evidence.with(run, facts).toTrace()),
                fresh || policy.needsNewJvm());
      }
      if (facts.injection() == null) {
        return null;
      }
      evidence = evidence.with(run, facts);
    }
    return new Trial(test, evidence, Verdict.of(evidence), request(Mode.CONTROL, target));
  }

  private RunFacts reach(RunRequest request, boolean fresh)
      throws IOException, InterruptedException {
    RunFacts facts = execute(request, fresh);
    while (true) {
      RerunPolicy.Action action =
          policy.after(
              eventOf(requireNonNull(request.target()), facts),
              worker.mayBeDamaged() && facts.ending().kind() != Ending.Kind.NOT_RUN);
      if (action == RerunPolicy.Action.ACCEPT) {
        return facts;
      }
      RunFacts before = facts;
      facts = execute(request, action == RerunPolicy.Action.REPEAT_IN_NEW_JVM);
      noteIfHung(before, facts.injection() != null || facts.ending().passed());
    }
  }

  private static RerunPolicy.Event eventOf(Target target, RunFacts facts) {
    if (facts.injection() == null) {
      return !facts.ending().passed()
          ? RerunPolicy.Event.FAILED_BEFORE_TARGET
          : target.kind() == ErrorKind.ALLOCATION
              ? RerunPolicy.Event.PASSED_WITHOUT_TARGET
              : RerunPolicy.Event.PASSED_WITHOUT_PROBE;
    }
    // A run that is stuck has shown where, and would only cost another JVM.
    return facts.ending().endsWorker() && facts.ending().kind() != Ending.Kind.STUCK
        ? RerunPolicy.Event.DIED
        : RerunPolicy.Event.REACHED_TARGET;
  }

  RunRequest request(Mode mode, @Nullable Target target) {
    return request(mode, target, List.of());
  }

  private RunRequest request(Mode mode, @Nullable Target target, List<Leftover> traced) {
    Set<Frame> methods = new LinkedHashSet<>();
    if (target != null && !traced.isEmpty()) {
      methods.addAll(target.frames());
      methods.addAll(target.callback());
      traced.forEach(left -> methods.addAll(left.methodsToTrace()));
    }
    return new RunRequest(
        test.id(),
        test.settings(),
        mode,
        target,
        mode == Mode.SURVEY ? null : clean,
        List.copyOf(methods),
        traced.stream().map(Leftover::key).collect(Collectors.toSet()),
        test.nanos());
  }

  private RunFacts execute(RunRequest request, boolean fresh)
      throws IOException, InterruptedException {
    report.countRun();
    long start = System.nanoTime();
    RunFacts facts = worker.run(request, fresh);
    log.ran(
        request, facts, !worker.mayBeDamaged(), System.nanoTime() - start, worker.latestOutput());
    if (facts.ending().kind() == Ending.Kind.NOT_RUN && request.mode() != Mode.SURVEY) {
      report.notSwept(
          test, "one of its runs could not be made. " + SweepMessage.brief(facts.ending()));
    }
    return facts;
  }
}
