package dev.tinyheap.sweep.holders;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.holders.TracedCall.BlockId;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds out which blocks traced calls lead to: as they begin, at the failure, and in the end. */
final class HolderSearch {
  private static final int NEAR_OBJECTS = 60;

  /** Once so many blocks have been listed in vain, only a wanted allocation leads to a new list. */
  private static final int LISTED_IN_VAIN = 200_000;

  private final Set<Long> blocks;
  private final WatchScope watch;
  private final StackSplitter testCode;
  private final Wrappers wrappers;
  private final Map<Long, Predicate<Object>> knownAllocators = new HashMap<>();
  private final AtomicLong listedInVain = new AtomicLong();

  /** Until the next allocation no wanted block can be live, so a loop's calls need no listing. */
  private volatile WatchScope.@Nullable Moment noneWantedAt;

  /** {@code blocks} are the keys of those that are wanted. */
  HolderSearch(Set<Long> blocks, WatchScope watch, StackSplitter testCode, Wrappers wrappers) {
    this.blocks = blocks;
    this.watch = watch;
    this.testCode = testCode;
    this.wrappers = wrappers;
  }

  void allocating(SplitStack stack) {
    if (blocks.contains(stack.wholeKey())) {
      listedInVain.updateAndGet(listed -> Math.min(listed, LISTED_IN_VAIN - 1));
    }
  }

  /** Notes which blocks a call is given as it begins. */
  void noteGiven(TracedMethod method, TracedCall call) {
    if (call.entry.equals(noneWantedAt) || listedInVain.get() >= LISTED_IN_VAIN) {
      return;
    }
    List<Leak> live = watch.liveBlocks() == 0 ? List.of() : watch.leaksWithHandles();
    List<Leak> wanted = wantedAmong(live);
    if (wanted.isEmpty()) {
      noneWantedAt = call.entry;
      listedInVain.addAndGet(live.size());
      return;
    }
    method.searches.incrementAndGet();
    call.givenWrappers = wrappers.reachedFrom(call.inputs, wanted);
    Predicate<Object> allocators = Allocators.knownFor(wanted);
    for (int i = 0; i < call.inputs.size(); i++) {
      Object input = call.inputs.get(i);
      if (input instanceof Class || Reachability.mayHoldMemory(input)) {
        Reachability search =
            Agent.observer()
                .searchFor(live)
                .until(wanted)
                .avoiding(allocators)
                .from(List.of(input));
        Reachability close =
            Agent.observer()
                .searchFor(wanted)
                .within(NEAR_OBJECTS)
                .avoiding(allocators)
                .from(List.of(input));
        for (Leak leak : wanted) {
          if (close.hasReached(leak)) {
            call.near.add(BlockId.of(leak));
          }
          if (search.hasReached(leak)) {
            call.given.computeIfAbsent(BlockId.of(leak), unused -> new HashSet<>()).add(i);
            call.keys.put(BlockId.of(leak), keyOf(leak));
          }
        }
      }
    }
  }

  /** Notes which blocks the calls under way lead to at the failure. */
  void noteHeld(CallStack stack) {
    List<Leak> live = watch.leaksWithHandles();
    List<Leak> wanted = wantedAmong(live);
    Predicate<Object> allocators = Allocators.knownFor(wanted);
    stack
        .calls()
        .forEach(
            call -> {
              Reachability search =
                  Agent.observer()
                      .searchFor(live)
                      .until(wanted)
                      .avoiding(allocators)
                      .from(call.inputs);
              call.heldAtFailure =
                  wanted.stream()
                      .filter(search::hasReached)
                      .map(BlockId::of)
                      .collect(Collectors.toSet());
            });
  }

  List<Leftover.Holder> holdersAmong(
      List<TracedCall> calls,
      SplitStack failing,
      Leak leak,
      List<Leak> live,
      Predicate<Object> avoided,
      Map<String, String> places) {
    SplitStack stack = testCode.split(leak.info().stack());
    BlockId block = BlockId.of(leak);
    // What a call was given is looked for in the way in which it was found.
    Predicate<Object> known =
        knownAllocators.computeIfAbsent(
            stack.wholeKey(), unused -> Allocators.knownFor(List.of(leak)));
    List<Leftover.Holder> holders = new ArrayList<>();
    for (TracedCall call : calls) {
      WatchScope.Moment exit = call.exit;
      boolean made =
          call.entry.isBefore(leak)
              && (exit == null || !exit.isBefore(leak))
              && call.thread.equals(leak.info().thread())
              && stack.all().stream().anyMatch(call.method::isInMethodOf);
      if (made || call.given.containsKey(block)) {
        List<Object> objects = call.inputsAndResult();
        boolean asArgument = call.gotAsArgument(block);
        Frame frame =
            Stream.concat(failing.all().stream(), stack.all().stream())
                .filter(call.method::isInMethodOf)
                .findFirst()
                .orElse(call.method);
        holders.add(
            new Leftover.Holder(
                frame,
                places.getOrDefault(frame.type(), ""),
                Agent.observer().isTestCode(frame.type()),
                made,
                asArgument,
                call.searches
                    .computeIfAbsent(
                        made ? avoided : known,
                        ends -> Agent.observer().searchFor(live).avoiding(ends).from(objects))
                    .hasReached(leak),
                asArgument && call.hasStored(leak, live, avoided),
                (made || call.givenWrappers.contains(block)) && dropsWrapper(call, leak, live),
                call.returned && call.heldAtFailure.contains(block),
                exit != null));
      }
    }
    return holders;
  }

  private boolean dropsWrapper(TracedCall call, Leak leak, List<Leak> live) {
    if (wrappers.of(leak).isEmpty()) {
      return false;
    }
    if (call.keptWrappers == null) {
      call.keptWrappers = wrappers.reachedFrom(call.inputsAndResult(), wantedAmong(live));
    }
    return !call.keptWrappers.contains(BlockId.of(leak));
  }

  private List<Leak> wantedAmong(List<Leak> live) {
    return live.stream().filter(leak -> blocks.contains(keyOf(leak))).toList();
  }

  long keyOf(Leak leak) {
    return testCode.split(leak.info().stack()).wholeKey();
  }
}
