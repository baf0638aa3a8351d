package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.finding.Advice;
import dev.tinyheap.junit.suite.Parameters;
import dev.tinyheap.junit.suite.SuiteRun;
import dev.tinyheap.junit.test.Settings;
import dev.tinyheap.junit.test.TestObserver;
import dev.tinyheap.junit.test.TestRerunner;
import dev.tinyheap.junit.test.WatchedTest;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/**
 * Notes where each test allocates, changes nothing else, and starts the sweep after the last test.
 */
public final class OrdinaryRun implements TestObserver {
  /** A test that allocates on more paths than this is most likely in a deep recursion. */
  private static final int MAX_STACKS = 20_000;

  private final SuiteRun run;
  private final TestRerunner rerunner;
  private final Map<String, String> parameters;
  private final @Nullable RunId replay;
  private final Map<WatchedTest, Map<AllocationStack, Boolean>> running = new ConcurrentHashMap<>();
  private final Queue<Candidate> candidates = new ConcurrentLinkedQueue<>();
  private final SweepProgress progress;

  public OrdinaryRun(SuiteRun run, TestRerunner rerunner, Map<String, String> parameters) {
    this.run = run;
    this.rerunner = rerunner;
    this.parameters = parameters;
    this.replay = run.parameters.text(Parameters.SWEEP_REPLAY).map(RunId::parse).orElse(null);
    this.progress = run.part(SweepProgress.class, () -> new SweepProgress(run.parameters));
    run.update(results -> results.sweep.ran = true);
  }

  /** Returns the settings of a test that is swept, or null if it chooses its own failures. */
  static @Nullable Settings swept(Settings settings, boolean takesHeap) {
    if (settings.schedule() != null) {
      return null;
    }
    // Through its heap a test may count on the numbers of its allocations.
    boolean byDefault =
        settings.advice() == Advice.ATTRIBUTE && settings.annotation().external() == External.CHECK;
    return byDefault && !takesHeap ? settings.with(WatchRules.Option.FAIL_EXTERNAL) : settings;
  }

  @Override
  public Settings adjust(Settings settings, boolean takesHeap) {
    Settings swept = swept(settings, takesHeap);
    return swept == null ? settings : swept.observedBy(this);
  }

  @Override
  public void beginning(WatchedTest test) {
    Map<AllocationStack, Boolean> stacks = new ConcurrentHashMap<>();
    running.put(test, stacks);
    Faults faults = test.watch.faults();
    if (!faults.isActive()) {
      faults.follow(test.settings.filter());
      faults.listen(
          request -> {
            if (stacks.size() < MAX_STACKS) {
              stacks.merge(request.info().stack(), false, (first, again) -> true);
            }
          });
    }
  }

  @Override
  public boolean ended(WatchedTest test, @Nullable Throwable failure) {
    Map<AllocationStack, Boolean> stacks = running.remove(test);
    if (stacks != null
        && !stacks.isEmpty()
        && failure == null
        && test.watch.faults().failed() == 0
        && (replay == null || replay.test().equals(RunId.testOf(test.name.id())))) {
      candidates.add(
          new Candidate(test.name, System.nanoTime() - test.startNanos, Map.copyOf(stacks)));
    }
    return false;
  }

  /** Tells whether a replay names a test that is neither this one nor below it. */
  public boolean skips(String id) {
    return replay != null && !(replay.id() + "/").startsWith(id + "/");
  }

  /** Returns the findings that are to fail the build, by name. */
  public Map<String, Throwable> sweep() {
    if (candidates.isEmpty()) {
      if (replay != null) {
        run.warn(
            Parameters.SWEEP_REPLAY
                + " has replayed nothing here: its test is not among these, did not pass, or did not allocate.");
      }
      return Map.of();
    }
    return new SuiteSweep(run, new Reruns(rerunner, parameters), progress, List.copyOf(candidates))
        .run(replay);
  }
}
