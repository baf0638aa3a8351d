package dev.tinyheap.junit.suitesweep;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.junit.suite.Parameters;
import dev.tinyheap.junit.test.TestObserver;
import dev.tinyheap.junit.test.TestRerunner;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.opentest4j.TestAbortedException;

/** Executes reruns one at a time, on a thread that can be left behind if one hangs. */
final class Reruns implements AutoCloseable {
  private static final long GRACE_MILLIS = 100;

  /** Judging a run takes searches and waits for late frees, which its clean run has not timed. */
  private static final long JUDGING_NANOS = TimeUnit.SECONDS.toNanos(5);

  private static final AtomicLong NUMBERS = new AtomicLong();
  private static final Map<String, Rerun> BY_NUMBER = new ConcurrentHashMap<>();
  private static final Set<Thread> ABANDONED = ConcurrentHashMap.newKeySet();

  /** A rerun is judged by the sweep alone, and writes nothing. */
  private static final Map<String, String> QUIET =
      Map.of(
          "junit.jupiter.execution.parallel.enabled", "false",
          "junit.platform.output.capture.stdout", "false",
          "junit.platform.output.capture.stderr", "false",
          "junit.platform.stacktrace.pruning.enabled", "false",
          "tinyheap.report", "never",
          "tinyheap.verdict", "fail",
          "tinyheap.baseline", "",
          "tinyheap.baseline.update", "false");

  private final TestRerunner rerunner;
  private final Map<String, String> inherited;
  private @Nullable Worker worker;

  private record Worker(ExecutorService executor, AtomicReference<Thread> thread) {}

  Reruns(TestRerunner rerunner, Map<String, String> inherited) {
    this.rerunner = rerunner;
    this.inherited = inherited;
  }

  /** A run that was given up before it got this far must still not be judged as an ordinary one. */
  static TestObserver withNumber(String number) {
    Rerun rerun = BY_NUMBER.get(number);
    if (rerun == null) {
      throw new TestAbortedException("This run of a sweep has been given up.");
    }
    return rerun;
  }

  /** Ends a thread of a run that hung, as soon as it comes through a test's code. */
  static void stopIfAbandoned() {
    if (!ABANDONED.isEmpty() && ABANDONED.contains(Thread.currentThread())) {
      throw new TestAbortedException("This thread belongs to a run of a sweep that has timed out.");
    }
  }

  /** Returns false if the run did not end in time. */
  boolean execute(Rerun rerun, long timeoutNanos) throws InterruptedException {
    Worker current = worker != null ? worker : newWorker();
    worker = current;
    String number = Long.toString(NUMBERS.incrementAndGet());
    Map<String, String> parameters = new HashMap<>(inherited);
    parameters.putAll(QUIET);
    parameters.put(Parameters.SWEEP_RUN, number);
    BY_NUMBER.put(number, rerun);
    Agent.observer().listen(rerun);
    try {
      await(
          current.executor.submit(() -> rerunner.run(rerun.id.id(), parameters)),
          rerun,
          timeoutNanos);
      return true;
    } catch (ExecutionException noOutcome) {
      return true;
    } catch (TimeoutException e) {
      abandon(rerun, current);
      return false;
    } finally {
      Agent.observer().listen(null);
      BY_NUMBER.remove(number);
    }
  }

  private static void await(Future<?> run, Rerun rerun, long timeoutNanos)
      throws InterruptedException, ExecutionException, TimeoutException {
    try {
      run.get(timeoutNanos, TimeUnit.NANOSECONDS);
    } catch (TimeoutException e) {
      if (!rerun.isBeingJudged()) {
        throw e;
      }
      run.get(timeoutNanos + JUDGING_NANOS, TimeUnit.NANOSECONDS);
    }
  }

  /** Its clean-up gets a moment, so that it does not fall into the next run. */
  private void abandon(Rerun rerun, Worker hung) throws InterruptedException {
    List<Thread> threads = new ArrayList<>(rerun.abandon());
    threads.add(requireNonNull(hung.thread.get()));
    threads.forEach(Thread::interrupt);
    close();
    if (!hung.executor.awaitTermination(GRACE_MILLIS, TimeUnit.MILLISECONDS)) {
      ABANDONED.add(hung.thread.get());
    }
    ABANDONED.removeIf(thread -> !thread.isAlive());
  }

  private Worker newWorker() {
    AtomicReference<Thread> made = new AtomicReference<>();
    ExecutorService executor =
        Executors.newSingleThreadExecutor(
            task -> {
              Thread thread = new Thread(task, "tinyheap-sweep");
              thread.setDaemon(true);
              made.set(thread);
              return thread;
            });
    return new Worker(executor, made);
  }

  @Override
  public void close() {
    if (worker != null) {
      worker.executor.shutdown();
      worker = null;
    }
  }
}
