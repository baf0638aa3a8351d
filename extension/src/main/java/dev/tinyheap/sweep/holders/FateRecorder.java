package dev.tinyheap.sweep.holders;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.path.Frame;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BinaryOperator;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/** Follows some blocks from the target on, in a run in which nothing fails. */
final class FateRecorder {
  /** A look at a release lists all blocks, and a test may release thousands one by one. */
  private static final int MAX_RELEASES = 200;

  private final WatchScope watch;
  private final ToLongFunction<Leak> keys;
  private final Set<Long> wanted;

  /** By key, the newest block at the target, until it is freed. */
  private final Map<Long, Leak> followed = new HashMap<>();

  private Map<Long, Leak> atTarget = Map.of();
  private final Map<Long, Object> results = new HashMap<>();
  private final Map<Long, Frame> freedBy = new HashMap<>();
  private final Map<Long, Frame> returnedBy = new HashMap<>();
  private final Set<UsualFates.Transfer> transfers = new HashSet<>();
  private final Set<Long> outlasting = new HashSet<>();
  private int releases;

  FateRecorder(WatchScope watch, ToLongFunction<Leak> keys, Set<Long> wanted) {
    this.watch = watch;
    this.keys = keys;
    this.wanted = wanted;
  }

  private List<Leak> wantedAmong(List<Leak> live) {
    return live.stream().filter(leak -> wanted.contains(keys.applyAsLong(leak))).toList();
  }

  synchronized void atTarget() {
    wantedAmong(watch.leaksWithHandles())
        .forEach(
            leak ->
                followed.merge(
                    keys.applyAsLong(leak),
                    leak,
                    BinaryOperator.maxBy(Comparator.comparingLong(Leak::serial))));
    atTarget = Map.copyOf(followed);
  }

  /** Is told of each call that was under way at the target, the innermost first. */
  synchronized void ended(TracedCall call) {
    List<Leak> live = watch.leaksWithHandles();
    Map<TracedCall.BlockId, Leak> byId =
        live.stream()
            .collect(Collectors.toMap(TracedCall.BlockId::of, leak -> leak, (one, other) -> one));
    Map.copyOf(followed)
        .forEach(
            (key, block) -> {
              Leak leak = byId.get(TracedCall.BlockId.of(block));
              Object result = call.result;
              if (leak == null) {
                followed.remove(key);
                freedBy.put(key, call.method);
              } else if (result != null
                  && result != results.get(key)
                  && call.inputs.stream().noneMatch(input -> input == result)
                  && Agent.observer()
                      .searchFor(live)
                      .until(List.of(leak))
                      .avoiding(Allocators.knownFor(List.of(leak)))
                      .from(List.of(result))
                      .hasReached(leak)) {
                // A caller that only passes the same result on never has the block if this call
                // fails.
                results.put(key, result);
                returnedBy.put(key, call.method);
              }
            });
    Map<Long, Predicate<Object>> allocators = new HashMap<>();
    Map<Set<Integer>, Boolean> usedUp = new HashMap<>();
    call.keys.forEach(
        (block, key) -> {
          Leak leak = byId.get(block);
          if (call.gotAsArgument(block)
              && (leak == null
                  ? usedUp.computeIfAbsent(
                      call.carriersOf(block), carriers -> areUsedUp(call, carriers, live))
                  : call.hasStored(
                      leak,
                      live,
                      allocators.computeIfAbsent(
                          key, unused -> Allocators.knownFor(List.of(leak)))))) {
            transfers.add(new UsualFates.Transfer(call.method, key, leak == null));
          }
        });
  }

  /** An argument that has merely grown has freed its block too, but has a new one. */
  private static boolean areUsedUp(TracedCall call, Set<Integer> inputs, List<Leak> live) {
    List<Object> carriers = inputs.stream().map(call.inputs::get).toList();
    Reachability search =
        Agent.observer().searchFor(live).avoiding(Allocators.knownFor(live)).from(carriers);
    return live.stream().filter(call.entry::isBefore).noneMatch(search::hasReached);
  }

  /** Notes which blocks an object still leads to once the test has released it. */
  synchronized void released(Object receiver) {
    List<Leak> blocks =
        watch.liveBlocks() > 0 && releases++ < MAX_RELEASES
            ? wantedAmong(watch.leaksWithHandles())
            : List.of();
    if (!blocks.isEmpty()) {
      Reachability search =
          Agent.observer()
              .searchFor(blocks)
              .avoiding(Allocators.knownFor(blocks))
              .from(List.of(receiver));
      blocks.stream()
          .filter(search::hasReached)
          .forEach(leak -> outlasting.add(keys.applyAsLong(leak)));
    }
  }

  synchronized UsualFates all(Predicate<Leak> isClosed) {
    return new UsualFates(
        Map.copyOf(freedBy),
        Map.copyOf(returnedBy),
        List.copyOf(transfers),
        Set.copyOf(outlasting),
        atTarget.values().stream()
            .filter(isClosed)
            .map(keys::applyAsLong)
            .collect(Collectors.toSet()));
  }
}
