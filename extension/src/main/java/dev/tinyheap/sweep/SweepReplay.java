package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.files.FileOverlay;
import dev.tinyheap.agent.files.Folders;
import dev.tinyheap.core.config.ReplayToken;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.process.RestartingWorker;
import dev.tinyheap.sweep.process.WorkerCommand;
import dev.tinyheap.sweep.verdict.Evidence;
import dev.tinyheap.sweep.verdict.Problem;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;

/**
 * Judges one target in workers, as a sweep does. Then it repeats the telling run in this JVM, with
 * no time limit, so that a debugger can follow.
 */
final class SweepReplay {
  private final SuiteRun run;
  private final SweepReport report;

  SweepReplay(SuiteRun run, SweepReport report) {
    this.run = run;
    this.report = report;
  }

  void run(Candidate test, ReplayToken token, RunExecutor.Setup setup, RestartingWorker worker)
      throws IOException, InterruptedException, ReflectiveOperationException {
    Optional<RunRequest> telling = judge(test, token, worker);
    worker.checkFiles();
    worker.close();
    if (telling.isPresent() && !worker.isStopped(test.id())) {
      repeatHere(telling.get(), setup.withOnly(requireNonNull(telling.get().target()).kind()));
    }
  }

  /** Reports the verdict, and returns the run to make in this JVM, if that is safe. */
  private Optional<RunRequest> judge(Candidate test, ReplayToken token, RestartingWorker workers)
      throws IOException, InterruptedException {
    TestSweep sweep = new TestSweep(test, workers, report);
    Optional<Target> inFirstRun = find(token, sweep);
    // This JVM has run the test already, so a worker shows first what comes of a second run.
    Optional<Target> inSecondRun = find(token, sweep);
    // A survey that fails in a used worker is repeated in a new one, which is then undamaged.
    boolean passesTwice = workers.mayBeDamaged();
    if (inSecondRun.isEmpty() && inFirstRun.isPresent()) {
      sweep.survey(true); // A first run is judged against a first run.
    }
    Optional<Target> target = inSecondRun.or(() -> inFirstRun);
    TestSweep.Trial trial = target.isEmpty() ? null : sweep.judge(target.get());
    if (trial == null) {
      run.warn(
          "the run could not be replayed: its test no longer makes that call. Sweep again for a new value.");
      return Optional.empty();
    }
    report.countTest(test);
    report.add(trial);
    if (!passesTwice) {
      onlyInAWorker("its test does not pass a second time in one JVM");
    } else if (inSecondRun.isEmpty()) {
      onlyInAWorker("its test makes that call only the first time that it runs in a JVM");
    } else if (harmsItsJvm(trial.evidence()) && !WorkerCommand.hasDebugger()) {
      onlyInAWorker(
          "it would hang or end this JVM. Start the tests under a debugger to have it here anyway");
    } else {
      Mode mode =
          trial.verdict().problems().stream().map(Problem::mode).findFirst().orElse(Mode.ONCE);
      return Optional.of(sweep.request(mode, target.get()));
    }
    return Optional.empty();
  }

  private void repeatHere(RunRequest request, RunExecutor.Setup setup)
      throws ReflectiveOperationException, IOException {
    Path folder = Folders.create("tinyheap-");
    Agent.files().open(folder);
    try (RunExecutor runner = new RunExecutor(setup, injection -> {})) {
      report.countRun();
      if (runner.run(request).injection() == null) {
        onlyInAWorker("its test did not make that call again in this JVM");
      }
    } finally {
      Agent.files().close();
      FileOverlay.discard(folder);
    }
  }

  private static Optional<Target> find(ReplayToken token, TestSweep sweep)
      throws IOException, InterruptedException {
    return Objects.requireNonNullElse(sweep.survey(false), List.<Target>of()).stream()
        .filter(each -> each.path().stack() == token.stack())
        .min(Comparator.comparingLong(each -> Math.abs(each.occurrence() - token.number())))
        .map(near -> near.withOccurrence(token.number()));
  }

  private static boolean harmsItsJvm(Evidence evidence) {
    return evidence.waited()
        || evidence.runs().values().stream().anyMatch(facts -> facts.ending().endsWorker());
  }

  private void onlyInAWorker(String reason) {
    run.warn(
        "the failure was replayed only in a worker JVM, which no debugger follows, because "
            + reason
            + ".");
  }
}
