package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.ReplayToken;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.plan.Plan;
import dev.tinyheap.sweep.plan.Selection;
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
  private static final long PROGRESS_SECONDS = 10;

  /** After so many new JVMs in a row have not shown the stacks that are missing, none will. */
  private static final int VAIN_COLD_SURVEYS = 3;

  private final SuiteRun run;
  private final Plan plan;
  private final SweepReport report;
  private final int workers;
  private final AtomicInteger vainColdSurveys = new AtomicInteger();
  private long budgetNanos;
  private volatile long batchStart;
  private volatile Progress progress = new Progress(List.of());

  SuiteSweep(SuiteRun run) {
    this.run = run;
    this.budgetNanos =
        TimeUnit.SECONDS.toNanos(run.parameters.budgetSeconds().orElse(Integer.MAX_VALUE));
    this.workers = run.parameters.workers();
    this.plan = new Plan(run.parameters.errors(), run.parameters.budgetSeconds().isPresent());
    this.report = new SweepReport(run);
  }

  /**
   * Returns the new findings that are to fail the build, by their names.
   *
   * @param unfit the tests that cannot be swept, each with the reason
   */
  synchronized Map<String, Throwable> run(
      List<Candidate> tests,
      Map<Candidate, String> unfit,
      Selection selection,
      RunExecutor.Setup setup) {
    batchStart = System.nanoTime();
    report.select(selection);
    unfit.forEach(
        (test, reason) -> {
          if (!selection.stacksOf(test).isEmpty()) {
            report.notSwept(test, reason);
          }
        });
    List<Candidate> failingAllocations =
        setup.errors().contains(ErrorKind.ALLOCATION) ? tests : List.of();
    failingAllocations.forEach(test -> report.notTried(test, Coverage.NOT_YET));
    List<Candidate> planned = plan.add(tests, selection);
    progress = new Progress(planned);
    boolean completed =
        planned.isEmpty()
            || inWorkers(planned, setup, Math.min(workers, planned.size()), this::work);
    Collection<List<Frame>> left = plan.giveUp();
    if (isOutOfTime()) {
      left.forEach(report::outOfTime);
    } else if (completed) {
      failingAllocations.forEach(test -> report.notTried(test, Coverage.NOT_REACHED));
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
      // The second compiler keeps a processor busy, and the sweep of one change is too short for
      // it.
      boolean usesC2 =
          Runtime.getRuntime().availableProcessors() > count && run.parameters.changes().isEmpty();
      WorkerCommand command =
          new WorkerCommand(
              tests.stream().<Class<?>>map(test -> test.name().testClass()).toList(),
              setup,
              usesC2,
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
        long elapsed = System.nanoTime() - batchStart;
        report.progress(
            Build.moduleOf(tests.get(0).name().testClass()),
            progress.describe(elapsed, budgetNanos - elapsed));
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
      long start = System.nanoTime();
      latest = sweep(test, worker, latest);
      plan.finish(test);
      progress.finished(test);
      report.countCost(test, System.nanoTime() - start);
    }
  }

  private @Nullable Candidate next() {
    return isOutOfTime() ? null : plan.next(progress::finished);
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
    int left = targets.size();
    for (Target target : targets) {
      progress.judged(test, left--);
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
      settle(test, target, trial);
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

  private void settle(Candidate test, Target target, TestSweep.@Nullable Trial trial) {
    if (trial == null) {
      report.notTried(target.frames(), Coverage.NOT_REACHED, test);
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

  /** Returns the new findings, as {@link #run} does. */
  synchronized Map<String, Throwable> replay(
      Candidate test, ReplayToken token, RunExecutor.Setup setup) {
    batchStart = System.nanoTime();
    report.select(new Selection(null, null, setup.roles()));
    report.tellsSuspects();
    inWorkers(
        List.of(test),
        setup,
        1,
        worker -> new SweepReplay(run, report).run(test, token, setup, worker));
    return report.endBatch(System.nanoTime() - batchStart);
  }
}
