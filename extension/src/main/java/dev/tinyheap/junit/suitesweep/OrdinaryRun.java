package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.finding.Advice;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.suite.LauncherSession;
import dev.tinyheap.junit.suite.Parameters;
import dev.tinyheap.junit.suite.SuiteRun;
import dev.tinyheap.junit.test.ContextLookup;
import dev.tinyheap.junit.test.Settings;
import dev.tinyheap.junit.test.TestObserver;
import dev.tinyheap.junit.test.WatchedTest;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Notes where each test allocates, changes nothing else, and starts the sweep after the last test.
 */
@SuppressWarnings("deprecation") // JUnit 5.12 closes nothing but a CloseableResource.
final class OrdinaryRun
    implements TestObserver, AutoCloseable, ExtensionContext.Store.CloseableResource {
  /** A test that allocates on more paths than this is most likely in a deep recursion. */
  private static final int MAX_STACKS = 20_000;

  private final ExtensionContext root;
  private final SuiteRun run;
  private final LauncherSession session;
  private final @Nullable RunId replay;
  private final Map<WatchedTest, Map<AllocationStack, Boolean>> running = new ConcurrentHashMap<>();
  private final Queue<Candidate> candidates = new ConcurrentLinkedQueue<>();
  private final SweepProgress progress;

  OrdinaryRun(ExtensionContext context, @Nullable RunId replay) {
    this.root = context.getRoot();
    this.run = SuiteRun.of(context);
    this.session =
        run.session()
            .orElseThrow(
                () ->
                    new HeapFailure(
                        "TinyHeap: tinyheap.sweep needs tinyheap-suite on the class path, and a JUnit launcher that loads its session listeners."));
    this.replay = replay;
    this.progress = run.part(SweepProgress.class, () -> new SweepProgress(run.parameters));
    run.update(results -> results.sweep.ran = true);
  }

  /** Returns the settings of a test that is swept, or null if it chooses its own failures. */
  static @Nullable Settings swept(Settings settings, ExtensionContext context) {
    if (settings.schedule() != null || ContextLookup.isSweep(context)) {
      return null;
    }
    // Through its heap a test may count on the numbers of its allocations.
    boolean takesHeap =
        context
            .getTestMethod()
            .filter(method -> List.of(method.getParameterTypes()).contains(Heap.class))
            .isPresent();
    boolean byDefault =
        settings.advice() == Advice.ATTRIBUTE && settings.annotation().external() == External.CHECK;
    return byDefault && !takesHeap ? settings.with(WatchRules.Option.FAIL_EXTERNAL) : settings;
  }

  @Override
  public Settings adjust(Settings settings, ExtensionContext context) {
    Settings swept = swept(settings, context);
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

  @Override
  public void close() {
    Agent.afterStoreCloses(this::sweep);
  }

  private void sweep() {
    if (candidates.isEmpty()) {
      if (replay != null) {
        run.warn(
            Parameters.SWEEP_REPLAY
                + " has replayed nothing here: its test is not among these, did not pass, or did not allocate.");
      }
      return;
    }
    Map<String, Throwable> failures =
        new SuiteSweep(run, session, progress, List.copyOf(candidates)).run(replay);
    if (failures.isEmpty()) {
      return;
    }
    // Jupiter has no API for adding tests at its end.
    Object listener = Agent.observer().read(root, "engineExecutionListener");
    Object engine = Agent.observer().read(root, "testDescriptor");
    if (listener == null || engine == null) {
      throw new HeapFailure(
          failures.values().stream()
              .map(Throwable::getMessage)
              .collect(Collectors.joining("\n\n")));
    }
    session.reportFailures(listener, engine, failures);
  }
}
