package dev.tinyheap.sweep.process;

import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One worker JVM after another, each until it is damaged or gone. */
public final class RestartingWorker implements Worker, AutoCloseable {
  /** What failed runs leave behind is never given back, since something may still use it. */
  private static final long MAX_LEFT_BYTES = 1L << 30;

  /** They also leave threads and open files. */
  private static final int MAX_INTERRUPTED_RUNS = 100;

  private final WorkerCommand command;
  private final NativeWrites nativeWrites;

  /**
   * The tests that pass only if native code or a child process can see the files that they make.
   */
  private final Set<String> showingNewFiles = new HashSet<>();

  private @Nullable WorkerJvm current;
  private String output = "";
  private int runs;
  private long leftBytes;
  private int interruptedRuns;

  public RestartingWorker(WorkerCommand command, NativeWrites nativeWrites) {
    this.command = command;
    this.nativeWrites = nativeWrites;
  }

  @Override
  public RunFacts run(RunRequest request, boolean fresh) throws IOException, InterruptedException {
    if (isStopped(request.test())) {
      return RunFacts.of(Ending.of(Ending.Kind.NOT_RUN, "Its sweep was stopped."), null);
    }
    WorkerProtocol.Result result = execute(request, fresh);
    if (request.mode() == Mode.SURVEY
        && result.facts().survey() == null
        && !result.hiddenWrites().isEmpty()
        && showingNewFiles.add(request.test())) {
      result = execute(request, fresh);
    }
    nativeWrites.look(false, again -> execute(again, false));
    return result.facts();
  }

  public boolean isStopped(String test) {
    return nativeWrites.stopped().containsKey(test);
  }

  /** Is called after the last run. */
  public void checkFiles() throws IOException, InterruptedException {
    nativeWrites.look(true, again -> execute(again, false));
  }

  private WorkerProtocol.Result execute(RunRequest request, boolean fresh)
      throws IOException, InterruptedException {
    WorkerJvm worker = current;
    if (worker == null
        || worker.isOver()
        || (fresh && runs > 0)
        || leftBytes > MAX_LEFT_BYTES
        || interruptedRuns > MAX_INTERRUPTED_RUNS) {
      close();
      worker = command.start();
      current = worker;
    }
    runs++;
    nativeWrites.runs.readLock().lock();
    try {
      WorkerProtocol.Result result = worker.run(request, showingNewFiles.contains(request.test()));
      output = result.output();
      result
          .weavingProblems()
          .forEach(
              problem -> command.notices.accept("the sweep may miss bugs, since " + problem + "."));
      if (result.usedNativeCode()) {
        nativeWrites.ran(request, result.hiddenWrites());
      }
      leftBytes += result.facts().leftovers().stream().mapToLong(Leftover::bytes).sum();
      interruptedRuns += result.facts().ending().waited() == Ending.Wait.NONE ? 0 : 1;
      return result;
    } finally {
      nativeWrites.runs.readLock().unlock();
    }
  }

  @Override
  public boolean mayBeDamaged() {
    return runs > 1;
  }

  @Override
  public String latestOutput() {
    return output;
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
