package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.junit.suite.SuiteRun;
import dev.tinyheap.junit.suitesweep.facts.RunFacts;
import dev.tinyheap.junit.suitesweep.facts.RunRequest;
import dev.tinyheap.junit.suitesweep.facts.Target;
import dev.tinyheap.junit.suitesweep.plan.Candidate;
import dev.tinyheap.junit.suitesweep.verdict.Evidence;
import dev.tinyheap.junit.suitesweep.worker.Runner;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** Makes the runs of one target in this JVM, with no time limit, so that a debugger can follow. */
final class Replay {
  private final SuiteRun run;
  private final SweepReport report;

  Replay(SuiteRun run, SweepReport report) {
    this.run = run;
    this.report = report;
  }

  Map<String, Throwable> run(Candidate test, ReplayToken token, Runner.Setup setup) {
    long start = System.nanoTime();
    report.tellsSuspects();
    FutureTask<Boolean> replay =
        new FutureTask<>(
            () -> {
              try (Runner runner = new Runner(setup, injection -> {})) {
                if (replayIn(inThisJvm(runner), test, token)) {
                  return true;
                }
              }
              try (Workers fresh = new Workers(Workers.commandFor(List.of(test), setup))) {
                boolean found = replayIn(fresh, test, token);
                run.warn(
                    found
                        ? "this allocation is made only in a JVM that has not run the test before, so it was replayed in a new one, which a debugger does not follow."
                        : "the run could not be replayed: its test no longer makes that allocation. Sweep again for a new value.");
                return found;
              }
            });
    new Thread(replay, "tinyheap-sweep").start();
    try {
      replay.get();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } catch (ExecutionException e) {
      report.couldNotSweep(requireNonNull(e.getCause()));
    }
    return report.endBatch(System.nanoTime() - start);
  }

  private boolean replayIn(Workplace workplace, Candidate test, ReplayToken token)
      throws IOException, InterruptedException {
    TestSweep sweep = new TestSweep(test, workplace, report);
    Optional<Target> target =
        Objects.requireNonNullElse(sweep.survey(false), List.<Target>of()).stream()
            .filter(each -> Objects.equals(each.path().stack(), token.stack()))
            .min(Comparator.comparingLong(each -> Math.abs(each.occurrence() - token.number())))
            .map(
                near ->
                    new Target(
                        near.path(), near.frames(), (int) token.number(), near.usualResult()));
    TestSweep.Trial trial = target.isEmpty() ? null : sweep.finish(new Evidence(target.get()));
    if (trial != null) {
      report.countTest(test);
      report.add(trial);
    }
    return trial != null;
  }

  private static Workplace inThisJvm(Runner runner) {
    return new Workplace() {
      @Override
      public RunFacts run(RunRequest request, boolean fresh) {
        return runner.run(request);
      }

      @Override
      public boolean mayBeDamaged() {
        return false;
      }
    };
  }
}
