package dev.tinyheap.sweep.process;

import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One worker JVM after another, each until it is damaged or gone. */
public final class RestartingWorker implements AutoCloseable {
  /** What failed runs leave behind is never given back, since something may still use it. */
  private static final long MAX_LEFT_BYTES = 1L << 30;

  /** They also leave threads and open files. */
  private static final int MAX_INTERRUPTED_RUNS = 100;

  private final WorkerCommand command;
  private @Nullable WorkerJvm current;
  private int runs;
  private long leftBytes;
  private int interruptedRuns;

  public RestartingWorker(WorkerCommand command) {
    this.command = command;
  }

  public static WorkerCommand commandFor(
      List<Candidate> tests, RunExecutor.Setup setup, int workers) {
    Set<@Nullable ClassLoader> loaders = new LinkedHashSet<>();
    tests.forEach(test -> loaders.add(test.name().testClass().getClassLoader()));
    loaders.add(Thread.currentThread().getContextClassLoader());
    return new WorkerCommand(loaders, setup, workers);
  }

  /**
   * Makes a run.
   *
   * @param fresh whether no other run may have been made in its JVM
   * @throws IOException if no JVM could be started
   */
  public RunFacts run(RunRequest request, boolean fresh) throws IOException, InterruptedException {
    WorkerJvm worker = current;
    if (worker == null
        || worker.isOver()
        || (fresh && runs > 0)
        || leftBytes > MAX_LEFT_BYTES
        || interruptedRuns > MAX_INTERRUPTED_RUNS) {
      close();
      worker = new WorkerJvm(command);
      current = worker;
    }
    runs++;
    RunFacts facts = worker.run(request);
    leftBytes += facts.leftovers().stream().mapToLong(Leftover::bytes).sum();
    interruptedRuns += facts.ending().waited() == Ending.Wait.NONE ? 0 : 1;
    return facts;
  }

  /** Tells whether a new JVM could show anything that the latest run did not. */
  public boolean mayBeDamaged() {
    return runs > 1;
  }

  @Override
  public void close() {
    if (current != null) {
      current.close();
    }
    current = null;
    runs = 0;
    leftBytes = 0;
    interruptedRuns = 0;
  }
}
