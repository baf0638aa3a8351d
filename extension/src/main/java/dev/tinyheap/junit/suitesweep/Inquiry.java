package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.finding.LeakGroup;
import dev.tinyheap.junit.finding.Throwables;
import dev.tinyheap.junit.test.LateFrees;
import dev.tinyheap.junit.test.WatchedTest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Looks at a heap after a rerun, for what no caller could have freed. A block is lost if nothing
 * that the test has held leads to it. A lost block is a library method's fault if it was allocated
 * within that method's failed call, or if the test had entrusted it to that call.
 */
final class Inquiry {
  /** Names a block across looks at one heap. */
  record BlockId(AllocationKind kind, long serial) {
    static BlockId of(Leak leak) {
      return new BlockId(leak.info().kind(), leak.serial());
    }
  }

  /** The request that was made to fail, and the test's call that it was part of. */
  record Injection(Faults.Request request, Rerun.TestCall call) {}

  /** What one method of the library is to blame for: a memory error, or else leaks. */
  record Fault(StackTraceElement frame, @Nullable DiagnosedError error, List<Leak> leaks) {}

  /**
   * How a rerun went.
   *
   * @param clean the clean run that it was compared with, unless it is that
   * @param pickups what a clean run has yet to tell about its faults, if anything
   */
  record Outcome(
      @Nullable Injection injection,
      @Nullable Outcome clean,
      Leftovers left,
      Judgement judgement,
      Set<BlockId> lost,
      List<Fault> faults,
      @Nullable Pickups pickups) {}

  /** What a run has left unfreed, and how its test released the rest. */
  record Leftovers(
      Set<List<StackTraceElement>> stacks, long bytes, List<Holdings.Release> releases) {}

  enum Judgement {
    SOUND,
    /** A block was lost or misused, or the clean run failed. */
    SUSPECT,
    /** The test has held too much to say. */
    UNKNOWN
  }

  private final WatchedTest test;
  private final WatchScope watch;
  private final Holdings holdings;
  private final TestCode testCode;
  private final @Nullable Throwable failure;

  Inquiry(WatchedTest test, Holdings holdings, TestCode testCode, @Nullable Throwable failure) {
    this.test = test;
    this.watch = test.watch;
    this.holdings = holdings;
    this.testCode = testCode;
    this.failure = failure;
  }

  static Set<BlockId> reachable(WatchScope watch, List<Object> roots) {
    List<Leak> live = watch.leaksWithHandles();
    Reachability search = Agent.observer().searchFor(live).from(roots);
    return live.stream().filter(search::hasReached).map(BlockId::of).collect(Collectors.toSet());
  }

  Outcome ofCleanRun() {
    if (!watch.leaks().isEmpty()) {
      LateFrees.waitOut(watch, test.settings.annotation().leakWaitMillis());
    }
    Judgement judgement =
        failure != null || !watch.takeErrors().isEmpty()
            ? Judgement.SUSPECT
            : holdings.overflowed() ? Judgement.UNKNOWN : Judgement.SOUND;
    return new Outcome(null, null, leftovers(), judgement, Set.of(), List.of(), null);
  }

  Outcome after(@Nullable Injection injection, Outcome clean, List<Activations.Activation> calls) {
    // Taken first: what the clean-up below may cause is nobody's fault.
    List<Fault> faults =
        new ArrayList<>(
            watch.takeErrors().stream().limit(1).flatMap(error -> blame(error).stream()).toList());
    Set<BlockId> before = watch.leaks().stream().map(BlockId::of).collect(Collectors.toSet());
    List<Leak> lost = List.of();
    if (faults.isEmpty()
        && !before.isEmpty()
        && injection != null
        && test.settings.annotation().leaks() != Leaks.IGNORE) {
      finishCleanUp(clean);
      lost = lost(before, clean);
      if (!lost.isEmpty()) {
        LateFrees.waitOut(watch, test.settings.annotation().leakWaitMillis());
        lost = lost(before, clean);
      }
      faults.addAll(blame(lost, testCode.libraryFrames(injection.request.info().stack()), calls));
    }
    Judgement judgement =
        faults.isEmpty() && holdings.overflowed()
            ? Judgement.UNKNOWN
            : faults.isEmpty() && lost.isEmpty() ? Judgement.SOUND : Judgement.SUSPECT;
    Pickups pickups = faults.isEmpty() || injection == null ? null : pickups(lost, injection);
    return new Outcome(
        injection,
        clean,
        leftovers(),
        judgement,
        lost.stream().map(BlockId::of).collect(Collectors.toSet()),
        faults,
        pickups);
  }

  private @Nullable Pickups pickups(List<Leak> lost, Injection injection) {
    Reachability search = Agent.observer().searchFor(lost).from(holdings.roots());
    List<Leak> enclosed = lost.stream().filter(search::hasReached).toList();
    if (enclosed.isEmpty()) {
      return null;
    }
    Predicate<Holdings.Name> received = holdings.hasReceived();
    // What the failed call itself would have returned, no caller can fetch.
    return new Pickups(
        enclosed, name -> !received.test(name) && !name.line().equals(injection.call.line()));
  }

  private Leftovers leftovers() {
    List<Leak> leaks = watch.leaks();
    return new Leftovers(
        leaks.stream().map(leak -> leak.info().stack().frames()).collect(Collectors.toSet()),
        leaks.stream().mapToLong(Leak::bytes).sum(),
        holdings.releases());
  }

  /**
   * An object that leads to no live block may have been freed by the library, so it is left alone.
   */
  private void finishCleanUp(Outcome clean) {
    try {
      watch.call(
          null,
          () -> {
            holdings.finishLike(
                clean.left.releases, object -> !reachable(watch, List.of(object)).isEmpty());
            return true;
          });
    } catch (Throwable e) {
      throw Throwables.rethrow(e);
    }
  }

  private List<Leak> lost(Set<BlockId> among, Outcome clean) {
    if (holdings.overflowed()) {
      return List.of();
    }
    List<Leak> live = watch.leaksWithHandles();
    List<Object> roots = holdings.roots();
    if (failure != null) {
      roots.add(failure);
    }
    Reachability search =
        Agent.observer()
            .searchFor(live)
            .from(
                roots,
                holdings::isDoneWith,
                object ->
                    object.getClass().getClassLoader() == null
                        || object instanceof Object[]
                        || testCode.includes(object.getClass()));
    return live.stream()
        .filter(
            leak ->
                !search.hasReached(leak)
                    && among.contains(BlockId.of(leak))
                    && !clean.left.stacks.contains(leak.info().stack().frames()))
        .toList();
  }

  /**
   * The library is at fault where it misuses a block, or has freed one that the test still uses.
   */
  private Optional<Fault> blame(DiagnosedError error) {
    ClassLoader loader = test.name.testClass().getClassLoader();
    return error.places().stream()
        .filter(place -> error.wasOnlyFound() == place.event().equals("allocated"))
        .flatMap(place -> LeakGroup.asker(testCode.libraryFrames(place.frames(), loader)).stream())
        .findFirst()
        .map(frame -> new Fault(frame, error, List.of()));
  }

  private List<Fault> blame(
      List<Leak> lost, List<StackTraceElement> failing, List<Activations.Activation> calls) {

    if (calls.isEmpty() || !calls.get(calls.size() - 1).isOver()) {
      return List.of(); // A call that is still running may yet free what it holds.
    }
    Map<String, List<Leak>> byMethod = new LinkedHashMap<>();
    Map<Activations.Activation, Reachability> kept = new HashMap<>();
    List<Leak> retained = new ArrayList<>();
    for (Leak leak : lost) {
      List<Activations.Activation> holders =
          calls.stream().filter(call -> call.made(leak) || call.wasGiven(leak)).toList();
      // A method that has left the block in its object or its arguments has passed the duty on.
      Optional<Activations.Activation> dropper =
          holders.stream()
              .filter(
                  call ->
                      !kept.computeIfAbsent(
                              call, unused -> Agent.observer().searchFor(lost).from(call.objects))
                          .hasReached(leak))
              .findFirst()
              .or(() -> holders.stream().filter(call -> call.made(leak)).findFirst());
      if (dropper.isPresent()) {
        byMethod.computeIfAbsent(dropper.get().method, unused -> new ArrayList<>()).add(leak);
      } else if (!holders.isEmpty()) {
        retained.add(leak);
      }
    }
    if (!retained.isEmpty()) {
      // The test has released these, so a reference too many is left: most likely in what was lost.
      String method =
          byMethod.isEmpty()
              ? calls.get(calls.size() - 1).method
              : byMethod.keySet().iterator().next();
      byMethod.computeIfAbsent(method, unused -> new ArrayList<>()).addAll(retained);
    }
    List<Fault> faults = new ArrayList<>();
    byMethod.forEach(
        (method, leaks) ->
            failing.stream()
                .filter(frame -> CodeObserver.nameOf(frame).equals(method))
                .findFirst()
                .ifPresent(frame -> faults.add(new Fault(frame, null, leaks))));
    return faults;
  }
}
