package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.plan.Selection;
import dev.tinyheap.sweep.verdict.Problem;
import dev.tinyheap.sweep.verdict.Verdict;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Enters what a sweep finds into the run's results, and collects what is to fail the build. */
final class SweepReport {
  private static final String NO_SWEEP = "the sweep did not run";

  private final SuiteRun run;
  private @Nullable Selection selection;

  /** The keys of the findings and suspects that have been told. */
  private final Set<String> told = new HashSet<>();

  private final Set<String> swept = new HashSet<>();
  private final Set<String> names = new HashSet<>();
  private final Set<List<String>> sightings = new HashSet<>();
  private final Set<List<Frame>> leftForTime = new HashSet<>();
  private final Map<String, Throwable> failures = new TreeMap<>();
  private boolean tellsSuspects;

  private boolean hasFailed;

  private long runs;

  SweepReport(SuiteRun run) {
    this.run = run;
  }

  synchronized void select(Selection wanted) {
    selection = wanted;
  }

  void countCost(Candidate test, long nanos) {
    run.update(
        results ->
            results.sweep.costs.merge(
                test.name().display(), TimeUnit.NANOSECONDS.toMillis(nanos), Long::sum));
  }

  /** Has suspects printed in full, as a replay should. */
  synchronized void tellsSuspects() {
    tellsSuspects = true;
  }

  void log(String entry, boolean wentWell) {
    run.update(results -> results.sweep.log.add(entry, wentWell));
  }

  synchronized void countRun() {
    runs++;
    run.update(results -> results.sweep.runs++);
  }

  synchronized void countTest(Candidate test) {
    if (swept.add(test.id())) {
      run.update(results -> results.sweep.tests++);
    }
  }

  synchronized void progress(String module, String state) {
    String line =
        "TinyHeap: sweeping "
            + module
            + ": "
            + state
            + "; "
            + Text.count(runs, "run")
            + ", "
            + Text.count(names.size(), "finding")
            + ".";
    if (!CommandRun.print(line)) {
      System.err.println(line);
    }
  }

  synchronized boolean hasNews(Verdict verdict) {
    return verdict.problems().stream()
        .anyMatch(problem -> !told.contains(SweepMessage.keyOf(problem)));
  }

  synchronized void notTried(List<Frame> frames, String reason, Candidate test) {
    cover(frames, Coverage.Result.notTried(reason, List.of(test.name().display())));
  }

  /** Is for all lines that a test has taken in the ordinary run. */
  synchronized void notTried(Candidate test, String reason) {
    notTried(
        requireNonNull(selection).stacksOf(test).stream().flatMap(List::stream).distinct().toList(),
        reason,
        test);
  }

  synchronized void outOfTime(List<Frame> frames) {
    cover(frames, Coverage.Result.notTried("the sweep's time was up", List.of()));
    if (leftForTime.add(frames)) {
      run.countUnchecked(
          "of the library's call stacks went untried, because the sweep's time was up. To try them, raise tinyheap.sweep.budgetSeconds.",
          1);
    }
  }

  synchronized void notSwept(Candidate test, String reason) {
    run.update(results -> results.sweep.unswept.put(test.name().display(), reason));
    notTried(test, "the test that reaches it could not be swept: " + test.name().display());
  }

  synchronized void failsAlone(Candidate test, Ending ending) {
    notSwept(
        test,
        "it does not pass in a worker JVM, although nothing was made to fail. It may need an earlier test, or a port or a lock that the test JVM still holds. "
            + SweepMessage.brief(ending));
  }

  synchronized void brokeOff(Throwable cause) {
    if (cause instanceof IOException) {
      fail(
          "The sweep could not start its worker JVM, so nothing more was swept: "
              + cause.getMessage());
    } else {
      fail("The sweep broke off. " + Throwables.asOurFault(cause));
    }
  }

  /**
   * Fails the run, whatever the baseline says and whether or not the build ignores failed tests.
   */
  synchronized void fail(String problem) {
    hasFailed = true;
    run.update(results -> results.problems.add(problem));
    if (!run.judge.leavesItToCommand()) {
      failures.putIfAbsent(NO_SWEEP, new HeapFailure("TinyHeap: " + problem));
    }
  }

  synchronized void leavesOthersHanging(TestSweep.Trial trial) {
    LabelledStack story =
        new LabelledStack(
            "The next test in that JVM then hung, and in a new JVM it did not. A lock or a permit may have been kept.",
            List.of());
    Problem hang =
        Problem.of(
            Problem.Kind.HANG,
            trial.evidence().injection().failedCall(),
            Mode.ONCE,
            List.of(story));
    add(
        new TestSweep.Trial(
            trial.test(),
            trial.evidence(),
            new Verdict(List.of(hang), null, false, List.of()),
            trial.control()));
  }

  synchronized void add(TestSweep.Trial trial) {
    run.update(results -> results.sweep.trials++);
    Verdict verdict = trial.verdict();
    List<Frame> frames = trial.evidence().injection().library();
    Set<ErrorKind> injected = Set.of(trial.evidence().target().kind());
    List<String> tests = List.of(trial.test().name().display());
    String doubt = verdict.doubt();
    if (verdict.problems().isEmpty() && doubt != null) {
      notTried(frames, doubt, trial.test());
      return;
    }
    int sound = frames.size();
    for (Problem problem : verdict.problems()) {
      SweepMessage message = new SweepMessage(problem, trial);
      int at = frames.indexOf(problem.blamed());
      boolean isFinding = problem.kind().isFinding();
      if (isFinding) {
        addFinding(message, trial.test().name());
      } else {
        addSuspect(message, problem);
      }
      for (Frame frame :
          at >= 0
              ? frames.subList(at, frames.size())
              : FrameRules.isNative(problem.blamed().element())
                  ? frames
                  : List.of(problem.blamed())) {
        cover(
            List.of(frame),
            new Coverage.Result(
                isFinding ? Coverage.Outcome.FAULTY : Coverage.Outcome.SUSPECT,
                isFinding ? "" : message.title(),
                injected,
                frame.equals(problem.blamed()),
                List.of(isFinding ? message.key() : message.title()),
                tests));
      }
      notTried(
          frames,
          "how this line handles a failure is hidden by another problem, so see to that first: "
              + message.title(),
          trial.test());
      // The methods that a leaking one has called have done their part.
      sound =
          Math.min(
              sound,
              problem.kind() == Problem.Kind.LEAK && problem.mode() == Mode.ONCE && at >= 0
                  ? at
                  : 0);
    }
    cover(
        frames.subList(0, sound),
        new Coverage.Result(Coverage.Outcome.SURVIVED, "", injected, false, List.of(), tests));
  }

  private void addFinding(SweepMessage message, TestName test) {
    Finding.Sighting sighting = message.sighting();
    if (sightings.add(List.of(message.key(), test.id()))) {
      run.judge.enter(sighting, test, message.injected());
      run.update(results -> results.sweep.dropSuspectsOf(message.name()));
    }
    if (!told.add(message.key())) {
      return;
    }
    // Build tools take two results of one name for two tries of one test.
    String name = message.name();
    for (int i = 2; !names.add(name); i++) {
      name = message.name() + " (" + i + ")";
    }
    if (run.judge.isKnown(sighting)) {
      return;
    }
    ReportFolder reports = run.parameters.reports(test.testClass());
    String text =
        "TinyHeap: "
            + sighting.finding().text()
            + (reports.wants(true) ? "\n\nReport: " + reports.index().toUri() : "");
    if (run.judge.excuses(sighting)) {
      System.err.println(text);
    } else {
      failures.put(
          name, new HeapFailure(text).at(List.of(requireNonNull(sighting.finding().blamed()))));
    }
  }

  private void addSuspect(SweepMessage message, Problem problem) {
    if (told.add(message.key()) && !names.contains(message.name())) {
      SweepResults.Suspect suspect = message.suspect();
      run.update(
          results -> {
            results.sweep.addSuspect(suspect);
            if (problem.kind() == Problem.Kind.HANG) {
              results.sweep.hangs.add(suspect.test() + ": " + suspect.replay());
            }
          });
      if (tellsSuspects) {
        System.err.println("TinyHeap: suspect: " + suspect.message());
      }
    }
  }

  private void cover(List<Frame> frames, Coverage.Result result) {
    Selection wanted = requireNonNull(selection);
    for (Frame frame : frames) {
      // A native frame has an offset where others have their line.
      if (wanted.covers(frame) && !FrameRules.isNative(frame.element())) {
        boolean own = wanted.isOwn(frame);
        run.update(results -> results.sweep.coverage.cover(frame.element(), own, result));
      }
    }
  }

  /** Returns the failures since the last call. */
  synchronized Map<String, Throwable> endBatch(long nanos) {
    run.update(results -> results.sweep.millis += TimeUnit.NANOSECONDS.toMillis(nanos));
    List<String> idle = new ArrayList<>();
    run.update(results -> results.sweep.whyNothingWasTried().ifPresent(idle::add));
    // The command sees all of a module's JVMs, of which one may well have nothing that can be
    // tried.
    if (!idle.isEmpty() && !hasFailed && !run.judge.leavesItToCommand()) {
      fail("The sweep has tried nothing. " + idle.get(0));
    }
    Map<String, Throwable> batch = new LinkedHashMap<>(failures);
    failures.clear();
    return batch;
  }
}
