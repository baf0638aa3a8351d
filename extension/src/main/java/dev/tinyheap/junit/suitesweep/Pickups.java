package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/**
 * Some lost blocks still lie in an object that the test has closed. Either its {@code close} has
 * forgotten them, or they wait there to be fetched, as in a queue. A clean run tells which: there
 * the test fetches the latter, and releases them itself.
 */
final class Pickups {
  /** Each look lists the heap. */
  private static final int MAX_LOOKS = 1000;

  private final Set<Inquiry.BlockId> enclosed;
  private final Predicate<Holdings.Name> isFetchedLater;
  private final Set<List<StackTraceElement>> pickedUp = new HashSet<>();
  private final Map<Inquiry.BlockId, Leak> beforeRelease = new HashMap<>();
  private boolean releaseHasBegun;
  private int looks;

  /**
   * Prepares for the clean run.
   *
   * @param isFetchedLater picks the objects that the failure has kept the test from asking for
   */
  Pickups(List<Leak> enclosed, Predicate<Holdings.Name> isFetchedLater) {
    this.enclosed = enclosed.stream().map(Inquiry.BlockId::of).collect(Collectors.toSet());
    this.isFetchedLater = isFetchedLater;
  }

  /** The clean run's next call will release this object. */
  synchronized void releasing(Holdings.Name name, WatchScope watch) {
    settle(watch);
    if (isFetchedLater.test(name) && looks++ < MAX_LOOKS) {
      watch.leaks().forEach(leak -> beforeRelease.put(Inquiry.BlockId.of(leak), leak));
      releaseHasBegun = false;
    }
  }

  synchronized void calling(WatchScope watch) {
    if (releaseHasBegun) {
      settle(watch);
    }
    releaseHasBegun = true;
  }

  /** Notes what the latest release has freed. */
  synchronized void settle(WatchScope watch) {
    if (!beforeRelease.isEmpty()) {
      watch.leaks().forEach(leak -> beforeRelease.remove(Inquiry.BlockId.of(leak)));
      beforeRelease.values().forEach(freed -> pickedUp.add(freed.info().stack().frames()));
      beforeRelease.clear();
    }
  }

  /** Returns the failed run's faults, less the blocks that were only waiting. */
  synchronized List<Inquiry.Fault> without(List<Inquiry.Fault> faults) {
    List<Inquiry.Fault> rest = new ArrayList<>();
    for (Inquiry.Fault fault : faults) {
      List<Leak> leaks = fault.leaks().stream().filter(leak -> !wasWaiting(leak)).toList();
      if (fault.error() != null || !leaks.isEmpty()) {
        rest.add(new Inquiry.Fault(fault.frame(), fault.error(), leaks));
      }
    }
    return rest;
  }

  private boolean wasWaiting(Leak leak) {
    return enclosed.contains(Inquiry.BlockId.of(leak))
        && pickedUp.contains(leak.info().stack().frames());
  }
}
