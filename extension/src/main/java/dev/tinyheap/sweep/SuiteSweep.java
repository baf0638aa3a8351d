package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.ReplayToken;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.plan.Plan;
import dev.tinyheap.sweep.process.NativeWrites;
import dev.tinyheap.sweep.process.RestartingWorker;
import dev.tinyheap.sweep.process.WorkerCommand;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** The sweep of one JVM's tests, which may come in several batches. */
final class SuiteSweep {

  private static final long PROGRESS_SECONDS = 15;

  /** After so many new JVMs in a row have not shown the stacks that are missing, none will. */
  private static final int VAIN_COLD_SURVEYS = 3;

  private final SuiteRun run;
  private final Plan plan;
  private final SweepReport report;
  private final int workers;
  private final AtomicInteger vainColdSurveys = new AtomicInteger();
  private long budgetNanos;
  private volatile long batchStart;

  SuiteSweep(SuiteRun run) {
    this.run = run;
    this.budgetNanos = TimeUnit.SECONDS.toNanos(run.parameters.budgetSeconds());
    this.workers = run.parameters.workers();
    this.plan = new Plan(run.parameters.only(), run.parameters.errors());
    this.report = new SweepReport(run, plan::wants);
  }

  boolean wantsAnyOf(List<Frame> frames) {
    return frames.stream().anyMatch(plan::wants);
  }

  void leaveOut(Candidate test, String reason) {
    if (test.paths().values().stream().anyMatch(this::wantsAnyOf)) {
      report.notSwept(test, reason);
    }
  }

  /** Returns the new findings that are to fail the build, by their names. */
  synchronized Map<String, Throwable> run(List<Candidate> tests, RunExecutor.Setup setup) {
    batchStart = System.nanoTime();
    List<List<Frame>> stacks =
        !setup.errors().contains(ErrorKind.ALLOCATION)
            ? List.of()
            : tests.stream().flatMap(test -> test.paths().values().stream()).distinct().toList();
    stacks.forEach(frames -> report.notTried(frames, SweepResults.NOT_YET));
    plan.add(tests);
    boolean completed = inWorkers(tests, setup, workers, this::work);
    Collection<List<Frame>> left = plan.giveUp();
    if (isOutOfTime()) {
      left.forEach(report::outOfTime);
    } else if (completed) {
      stacks.forEach(frames -> report.notTried(frames, SweepResults.NOT_REACHED));
    }
    long nanos = System.nanoTime() - batchStart;
    budgetNanos -= nanos;
    return report.endBatch(nanos);
  }

  /** What one thread does with its worker. */
  private interface Work {
    void run(RestartingWorker worker)
        throws IOException, InterruptedException, ReflectiveOperationException;
  }

  /**
   * Does work on so many threads at once. Returns false, and reports why, if any has broken off.
   */
  private boolean inWorkers(List<Candidate> tests, RunExecutor.Setup setup, int count, Work work) {
    Runnable ended = run.sweeping();
    ExecutorService threads =
        Executors.newFixedThreadPool(count, task -> new Thread(task, "tinyheap-sweep"));
    try (NativeWrites files =
        new NativeWrites(Build.root(), Agent.mayHaveRunNativeCode(), run::warn)) {
      WorkerCommand command =
          new WorkerCommand(
              tests.stream().<Class<?>>map(test -> test.name().testClass()).toList(),
              setup,
              count,
              run::warn);
      List<Future<?>> parts = new ArrayList<>();
      for (int i = 0; i < count; i++) {
        parts.add(
            threads.submit(
                () -> {
                  try (RestartingWorker worker = new RestartingWorker(command, files)) {
                    work.run(worker);
                    worker.checkFiles();
                  }
                  return true;
                }));
      }
      threads.shutdown();
      while (!threads.awaitTermination(PROGRESS_SECONDS, TimeUnit.SECONDS)) {
        report.progress(tests.size() - plan.waitingTests(), tests.size());
      }
      tests.stream()
          .filter(test -> files.stopped().containsKey(test.id()))
          .forEach(test -> report.notSwept(test, requireNonNull(files.stopped().get(test.id()))));
      files.damage().forEach(report::fail);
      for (Future<?> part : parts) {
        part.get();
      }
      return true;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      report.fail("The sweep was interrupted.");
    } catch (ExecutionException | IOException | RuntimeException | LinkageError e) {
      report.brokeOff(e instanceof ExecutionException ? requireNonNull(e.getCause()) : e);
    } finally {
      threads.shutdownNow();
      ended.run();
    }
    return false;
  }

  private boolean isOutOfTime() {
    return System.nanoTime() - batchStart >= budgetNanos;
  }

  private void work(RestartingWorker worker) throws IOException, InterruptedException {
    TestSweep.Trial latest = null;
    for (Candidate test = next(); test != null; test = next()) {
      latest = sweep(test, worker, latest);
      plan.finish(test);
    }
  }

  private @Nullable Candidate next() {
    return isOutOfTime() ? null : plan.next();
  }

  /** Takes and returns the latest trial that was made in these workers. */
  private TestSweep.@Nullable Trial sweep(
      Candidate test, RestartingWorker own, TestSweep.@Nullable Trial before)
      throws IOException, InterruptedException {
    TestSweep sweep = new TestSweep(test, own, report);
    List<Target> targets = survey(test, sweep, own);
    TestSweep.Trial latest = before;
    if (latest != null && sweep.hasHungAfter(latest)) {
      report.leavesOthersHanging(latest);
    }
    for (Target target : targets) {
      if (sweep.hasGivenUp() || !plan.take(test, target)) {
        continue;
      }
      if (isOutOfTime()) {
        report.outOfTime(target.frames());
        continue;
      }
      TestSweep.Trial trial = sweep.judge(target);
      if (latest != null
          && (trial == null || !trial.verdict().hangs())
          && sweep.hasHungAfter(latest)) {
        report.leavesOthersHanging(latest);
      }
      settle(target, trial);
      latest = trial;
    }
    return latest;
  }

  private List<Target> survey(Candidate test, TestSweep sweep, RestartingWorker own)
      throws IOException, InterruptedException {
    List<Target> targets = sweep.survey(false);
    if (targets == null) {
      return List.of();
    }
    plan.surveyed(test, targets);
    if (own.mayBeDamaged()
        && plan.hasUnseenStack(test)
        && vainColdSurveys.get() < VAIN_COLD_SURVEYS) {
      // An earlier test may have warmed a pool, so that this one no longer fills it.
      targets = Objects.requireNonNullElse(sweep.survey(true), targets);
      plan.surveyed(test, targets);
      vainColdSurveys.set(plan.hasUnseenStack(test) ? vainColdSurveys.get() + 1 : 0);
    }
    report.countTest(test);
    return targets;
  }

  private void settle(Target target, TestSweep.@Nullable Trial trial) {
    if (trial == null) {
      report.notTried(target.frames(), SweepResults.NOT_REACHED);
      plan.giveBack(target);
      return;
    }
    report.add(trial);
    if (trial.verdict().hangs()
        || (target.kind() != ErrorKind.ALLOCATION && trial.evidence().waited())) {
      plan.hung(target);
    } else if (trial.verdict().problems().isEmpty()
        && trial.verdict().triesAnotherTest()
        && !trial.evidence().waited()) {
      plan.giveBack(target);
    }
  }

  /** Ends a batch in which no test could be swept. */
  synchronized Map<String, Throwable> skip() {
    return report.endBatch(0);
  }

  /** Returns the new findings, as {@link #run} does. */
  synchronized Map<String, Throwable> replay(
      Candidate test, ReplayToken token, RunExecutor.Setup setup) {
    long start = System.nanoTime();
    report.tellsSuspects();
    inWorkers(
        List.of(test),
        setup,
        1,
        worker -> new SweepReplay(run, report).run(test, token, setup, worker));
    return report.endBatch(System.nanoTime() - start);
  }
}
