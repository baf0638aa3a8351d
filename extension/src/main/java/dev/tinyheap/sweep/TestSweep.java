package dev.tinyheap.sweep;

import dev.tinyheap.sweep.facts.CallAllocation;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.process.RestartingWorker;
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
 * finding, is believed only once a sound or a new JVM has shown it too.
 */
final class TestSweep {
  /**
   * After so many new JVMs in a row have not come to their targets either, the test's paths vary by
   * chance.
   */
  private static final int VAIN_JVMS = 2;

  /** After so many runs in a row have needed a new JVM, the test cannot run twice in one. */
  private static final int NEEDED_JVMS = 2;

  /** One target with its runs, and the run in which it does not fail. */
  record Trial(Candidate test, Evidence evidence, Verdict verdict, RunRequest control) {}

  private final Candidate test;
  private final RestartingWorker workers;
  private final SweepReport report;
  private @Nullable CleanRun clean;
  private int vainJvms;
  private int neededJvms;
  private boolean usedOldJvm;

  /**
   * Whether a run has hung before its target, in a JVM that an earlier failure must have damaged.
   */
  private boolean metHang;

  private boolean hangsAnyway;

  TestSweep(Candidate test, RestartingWorker workers, SweepReport report) {
    this.test = test;
    this.workers = workers;
    this.report = report;
  }

  /** Runs the test with no failure. Returns null, and says why, if it cannot be swept. */
  @Nullable List<Target> survey(boolean fresh) throws IOException, InterruptedException {
    RunRequest request = request(Mode.SURVEY, null, List.of());
    RunFacts facts = execute(request, fresh);
    if (facts.survey() == null && workers.mayBeDamaged()) {
      boolean hung = facts.ending().waited() != Ending.Wait.NONE;
      facts = execute(request, true);
      metHang |= hung && facts.survey() != null;
    }
    RunFacts.Survey survey = facts.survey();
    if (survey == null) {
      report.failsAlone(test, facts.ending());
      return null;
    }
    clean = survey.clean();
    return survey.targets();
  }

  /**
   * Tells whether a run has just hung because of an earlier trial's failure: it must not hang after
   * the same test with no failure, as it would after a class that shuts its static threads down.
   */
  boolean hasHungAfter(Trial earlier) throws IOException, InterruptedException {
    boolean suspects = metHang && !hangsAnyway;
    metHang = false;
    if (suspects) {
      execute(earlier.control, true);
      hangsAnyway = execute(request(Mode.SURVEY, null, List.of()), false).survey() == null;
      neededJvms = hangsAnyway && earlier.test.equals(test) ? NEEDED_JVMS : neededJvms;
    }
    return suspects && !hangsAnyway;
  }

  /** Tells whether its runs miss their targets too often to be worth a new JVM each. */
  boolean isErratic() {
    return neededJvms >= NEEDED_JVMS && vainJvms > VAIN_JVMS;
  }

  /**
   * Returns null if no run came to the target. A trial that has shown no problem is returned before
   * its retry, which {@link #retryTogether} or {@link #finish} must then make.
   */
  @Nullable Trial begin(Target target) throws IOException, InterruptedException {
    return proceed(new Evidence(target), true);
  }

  /** Makes all the runs that are missing. */
  @Nullable Trial finish(Evidence evidence) throws IOException, InterruptedException {
    return proceed(evidence, false);
  }

  private @Nullable Trial proceed(Evidence evidence, boolean mayPause)
      throws IOException, InterruptedException {
    metHang = false;
    usedOldJvm = false;
    Target target = evidence.target();
    Trial trial = gather(evidence, false, mayPause);
    if (trial != null && usedOldJvm && report.hasNews(trial.verdict) && !stillRunsCleanly(target)) {
      return gather(new Evidence(target), true, false);
    }
    return trial;
  }

  /**
   * Makes the retries of several trials in one run. Returns the evidence of each, in order, which
   * still lacks its retry unless all went well.
   */
  List<Evidence> retryTogether(List<Evidence> trials) throws IOException, InterruptedException {
    if (trials.size() < 2 || neededJvms >= NEEDED_JVMS) {
      return trials;
    }
    Set<CallAllocation> allocations =
        trials.stream().map(Evidence::toRetry).collect(Collectors.toSet());
    RunFacts facts =
        execute(
            new RunRequest(
                test.id(),
                test.settings(),
                Mode.RETRY_EACH,
                null,
                clean,
                List.of(),
                Set.of(),
                allocations,
                test.nanos()),
            false);
    return trials.stream()
        .map(each -> facts.retried().contains(each.toRetry()) ? each.withSharedRetry(facts) : each)
        .toList();
  }

  private boolean stillRunsCleanly(Target target) throws IOException, InterruptedException {
    return execute(request(Mode.CONTROL, target, List.of()), false).isSpotless()
        && workers.mayBeDamaged();
  }

  private @Nullable Trial gather(Evidence begun, boolean fresh, boolean mayPause)
      throws IOException, InterruptedException {
    Evidence evidence = begun;
    Target target = evidence.target();
    for (Evidence.Run run = evidence.nextRun(); run != null; run = evidence.nextRun()) {
      if (mayPause && evidence.toRetry() != null && Verdict.of(evidence).problems().isEmpty()) {
        break;
      }
      List<Leftover> traced = run.traced() ? evidence.toTrace() : List.of();
      RunRequest request = request(run.mode(), target, traced);
      RunFacts facts = reach(request, fresh || neededJvms >= NEEDED_JVMS);
      if (facts.injection() == null) {
        return null;
      }
      evidence = evidence.with(run, facts);
    }
    return new Trial(
        test, evidence, Verdict.of(evidence), request(Mode.CONTROL, target, List.of()));
  }

  private RunFacts reach(RunRequest request, boolean fresh)
      throws IOException, InterruptedException {
    RunFacts facts = execute(request, fresh);
    if (facts.injection() == null && facts.ending().passed() && workers.mayBeDamaged()) {
      facts = execute(request, false); // Threads may take another way this time.
    }
    if (!workers.mayBeDamaged()) {
      vainJvms = facts.injection() == null ? vainJvms + 1 : 0;
      return facts;
    }
    // A run that is stuck has shown where, and would only cost another JVM.
    boolean died = facts.ending().endsWorker() && facts.ending().kind() != Ending.Kind.STUCK;
    if (facts.injection() != null && !died) {
      neededJvms = 0;
      usedOldJvm = true;
      return facts;
    }
    if (facts.ending().passed() && vainJvms >= VAIN_JVMS) {
      return facts;
    }
    RunFacts anew = execute(request, true);
    vainJvms = anew.injection() == null ? vainJvms + 1 : 0;
    if (facts.injection() == null && (anew.injection() != null || anew.ending().passed())) {
      neededJvms += facts.ending().passed() ? 0 : 1;
      metHang |= facts.ending().waited() != Ending.Wait.NONE;
    }
    return anew;
  }

  RunRequest request(Mode mode, @Nullable Target target, List<Leftover> traced) {
    Set<Frame> methods = new LinkedHashSet<>();
    if (target != null && !traced.isEmpty()) {
      methods.addAll(target.frames());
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
        Set.of(),
        test.nanos());
  }

  private RunFacts execute(RunRequest request, boolean fresh)
      throws IOException, InterruptedException {
    report.countRun();
    RunFacts facts = workers.run(request, fresh);
    if (facts.ending().kind() == Ending.Kind.NOT_RUN && request.mode() != Mode.SURVEY) {
      report.notSwept(
          test, "one of its runs could not be made. " + SweepMessage.brief(facts.ending()));
    }
    return facts;
  }
}
