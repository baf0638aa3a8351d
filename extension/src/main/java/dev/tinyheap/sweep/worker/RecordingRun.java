package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.agent.probe.Probe;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.test.LateFrees;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.PathFinder;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The first run of a test, with no failure: where it allocates, and how it cleans up. */
final class RecordingRun extends ObservedRun {
  private final PathFinder<Place> paths = new PathFinder<>();
  private final CleanUpRecorder cleanUp;

  private record Place(
      ErrorKind kind, String probe, List<Frame> callback, @Nullable TestCall call) {}

  private final Set<String> activeLines = ConcurrentHashMap.newKeySet();
  private final long leakWaitMillis;
  private final long start = System.nanoTime();

  RecordingRun(RunRequest request, WatchScope watch, StackSplitter testCode, long leakWaitMillis) {
    super(request, watch, testCode);
    this.cleanUp = new CleanUpRecorder(watch, values, testThread);
    this.leakWaitMillis = leakWaitMillis;
  }

  @Override
  boolean allocating(Faults.Request allocation, SplitStack stack, @Nullable TestCall call) {
    keepObserved(stack);
    paths.addAllocation(
        stack,
        allocation.info().thread(),
        call == null ? null : call.outermost(),
        watch.liveBlocks(),
        new Place(ErrorKind.ALLOCATION, "", List.of(), call));
    return false;
  }

  @Override
  public boolean caresFor(Probe probe) {
    return watch.liveBlocks() > 0;
  }

  @Override
  boolean probing(Probe probe, AllocationStack whole, SplitStack stack, @Nullable TestCall call) {
    paths.addProbe(
        stack,
        probe.key,
        Thread.currentThread().getName(),
        call == null ? null : call.outermost(),
        watch.liveBlocks(),
        new Place(
            probe.kind,
            probe.key,
            probe.kind == ErrorKind.CALLBACK ? List.of(stack.all().get(0)) : List.of(),
            call));
    return false;
  }

  private void keepObserved(SplitStack stack) {
    for (Frame frame : stack.all()) {
      if (Agent.observer().isTestCode(frame.type())) {
        keepObserved(CodeSite.lineOf(frame.type(), frame.line()));
      }
    }
  }

  private void keepObserved(String line) {
    if (activeLines.add(line)) {
      CodeSite.keepObserved(line);
    }
  }

  @Override
  void before(TestCall call) {
    cleanUp.before(call);
  }

  @Override
  boolean after(TestCall call) {
    if (call.outer == null) {
      paths.ended(Thread.currentThread().getName(), call, watch.liveBlocks());
    }
    if (cleanUp.after(call)) {
      keepObserved(call.line);
    }
    return false;
  }

  @Override
  RunFacts facts(Ending ending, Watchdog watchdog) {
    if (!ending.passed()) {
      return RunFacts.of(ending, null);
    }
    long end = System.nanoTime();
    long frees = watch.frees();
    if (watch.leaks().stream().anyMatch(leak -> !LeftoverSearch.isLeftToCollector(leak))) {
      LateFrees.waitOut(watch, leakWaitMillis);
    }
    long late = frees == watch.frees() ? 0 : System.nanoTime() - end;
    List<DiagnosedError> errors = watch.takeErrors();
    if (!errors.isEmpty()) {
      return RunFacts.of(
          Ending.of(Ending.Kind.FAILED, "The test has a memory error: " + errors.get(0).headline()),
          null);
    }
    List<Leak> leaks = watch.leaks();
    CleanRun clean =
        new CleanRun(
            java.util.concurrent.ThreadLocalRandom.current().nextLong(),
            cleanUp.steps(),
            Set.copyOf(activeLines),
            leaks.stream()
                .map(leak -> testCode.split(leak.info().stack()).wholeKey())
                .collect(Collectors.toSet()),
            leaks.stream()
                .filter(LeftoverSearch::isLeftToCollector)
                .map(leak -> leak.info().api().name())
                .collect(Collectors.toSet()),
            Math.max(end - start, watchdog.usedCpuNanos()),
            late,
            watchdog.pauses());
    List<Target> targets = new ArrayList<>();
    // A failure in a fixture may leave in doubt what one in the test's body can settle.
    for (var places : List.of(paths.paths(), paths.spares())) {
      places.forEach(
          (path, found) -> {
            TestCall call = found.detail.call;
            targets.add(
                new Target(
                    found.detail.kind,
                    found.detail.probe,
                    path,
                    found.frames,
                    found.detail.callback,
                    found.occurrence,
                    call != null && call.over ? call.outcome() : CallResult.NONE,
                    found.freesLater));
          });
    }
    // A bug is told by the first error that shows it, and any run of the test can meet a failed
    // allocation.
    targets.sort(Comparator.comparing(Target::kind));
    return RunFacts.ofSurvey(new RunFacts.Survey(targets, clean));
  }
}
