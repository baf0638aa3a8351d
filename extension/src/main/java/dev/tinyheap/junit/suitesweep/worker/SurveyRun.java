package dev.tinyheap.junit.suitesweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.junit.suitesweep.facts.CallResult;
import dev.tinyheap.junit.suitesweep.facts.CleanRun;
import dev.tinyheap.junit.suitesweep.facts.Ending;
import dev.tinyheap.junit.suitesweep.facts.FailedCall;
import dev.tinyheap.junit.suitesweep.facts.RunFacts;
import dev.tinyheap.junit.suitesweep.facts.RunRequest;
import dev.tinyheap.junit.suitesweep.facts.Target;
import dev.tinyheap.junit.suitesweep.path.Frame;
import dev.tinyheap.junit.suitesweep.path.PathFinder;
import dev.tinyheap.junit.suitesweep.path.SplitStack;
import dev.tinyheap.junit.suitesweep.path.TestCode;
import dev.tinyheap.junit.test.LateFrees;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The first run of a test, with no failure: where it allocates, and how it cleans up. */
final class SurveyRun extends ObservedRun {
  private final PathFinder<Optional<TestCall>> paths = new PathFinder<>();
  private final CleanUpRecorder cleanUp;
  private final Set<String> activeLines = ConcurrentHashMap.newKeySet();
  private final long leakWaitMillis;
  private final long start = System.nanoTime();

  SurveyRun(RunRequest request, WatchScope watch, TestCode testCode, long leakWaitMillis) {
    super(request, watch, testCode);
    this.cleanUp = new CleanUpRecorder(watch, values, testThread);
    this.leakWaitMillis = leakWaitMillis;
  }

  @Override
  boolean allocating(Faults.Request allocation, SplitStack stack, @Nullable TestCall call) {
    for (Frame frame : stack.all()) {
      if (Agent.observer().isTestCode(frame.type())) {
        keepObserved(CodeSite.lineOf(frame.type(), frame.line()));
      }
    }
    paths.add(
        stack,
        allocation.info().thread(),
        call == null ? null : call.outermost(),
        watch.liveBlocks(),
        Optional.ofNullable(call));
    return false;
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
    if (cleanUp.after(call)) {
      keepObserved(call.line);
    }
    return false;
  }

  @Override
  RunFacts facts(Ending ending, Map<String, Long> pauses) {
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
            end - start,
            late,
            pauses);
    List<Target> targets = new ArrayList<>();
    // A failure in a fixture may leave in doubt what one in the test's body can settle.
    for (var places : List.of(paths.paths(), paths.spares())) {
      places.forEach(
          (path, found) ->
              targets.add(
                  new Target(
                      path,
                      found.frames(),
                      found.occurrence(),
                      found
                          .detail()
                          .filter(call -> call.over)
                          .map(TestCall::outcome)
                          .orElse(CallResult.NONE))));
    }
    return new RunFacts(
        ending,
        null,
        FailedCall.NONE,
        List.of(),
        List.of(),
        List.of(),
        Set.of(),
        false,
        Set.of(),
        new RunFacts.Survey(targets, clean));
  }
}
