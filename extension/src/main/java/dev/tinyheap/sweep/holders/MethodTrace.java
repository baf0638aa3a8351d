package dev.tinyheap.sweep.holders;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.holders.TracedCall.BlockId;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Follows the calls of chosen methods, on all threads, to tell which of them had a block. */
public final class MethodTrace {
  /** Searches are slow. A method gets a few at first, and more once the target is near. */
  private static final int EARLY_SEARCHES = 5;

  private static final int SEARCHES = 60;
  private static final int NEAR_OBJECTS = 60;
  private static final int MAX_CALLS = 20_000;

  /** Once so many blocks have been listed in vain, only a wanted allocation leads to a new list. */
  private static final int LISTED_IN_VAIN = 200_000;

  private final Map<Callee, TracedMethod> methods = new HashMap<>();
  private final Set<Long> blocks;
  private final Target target;
  private final Thread testThread = Thread.currentThread();
  private final boolean isControl;
  private final WatchScope watch;
  private final StackSplitter testCode;
  private final BooleanSupplier targetIsNear;
  private final CallStack onTestThread = new CallStack();
  private final Map<Thread, CallStack> onOtherThreads = new ConcurrentHashMap<>();

  /** Those that have ended since the target was reached. Earlier ones say nothing. */
  private final Set<TracedCall> ended = ConcurrentHashMap.newKeySet();

  private final AtomicInteger begunAfterTarget = new AtomicInteger();
  private final FateRecorder fates;
  private final Wrappers wrappers;
  private final Map<Long, Predicate<Object>> knownAllocators = new HashMap<>();

  private final AtomicLong numbers = new AtomicLong();
  private volatile @Nullable SplitStack failing;
  private volatile boolean frozen;
  private final AtomicLong listedInVain = new AtomicLong();

  /** Until the next allocation no wanted block can be live, so a loop's calls need no listing. */
  private volatile WatchScope.@Nullable Moment noneWantedAt;

  public MethodTrace(
      RunRequest request, WatchScope watch, StackSplitter testCode, BooleanSupplier targetIsNear) {
    this.blocks = request.blocks();
    this.target = requireNonNull(request.target());
    for (Frame frame : request.traced()) {
      methods.put(TraceHooks.calleeOf(frame), new TracedMethod(frame, target.frames()));
    }
    this.isControl = request.mode() == Mode.CONTROL;
    this.watch = watch;
    this.testCode = testCode;
    this.targetIsNear = targetIsNear;
    this.wrappers = new Wrappers(watch, testCode);
    this.fates = new FateRecorder(watch, this::keyOf, blocks);
  }

  public void allocating(SplitStack stack) {
    if (blocks.contains(stack.wholeKey())) {
      listedInVain.updateAndGet(listed -> Math.min(listed, LISTED_IN_VAIN - 1));
    }
  }

  public void reached(SplitStack stack) {
    if (isControl) {
      fates.atTarget();
    } else {
      noteHeld();
    }
    failing = stack;
  }

  /** Calls that end from now on have not ended by themselves. */
  public void freeze() {
    frozen = true;
  }

  /** Notes which blocks an object still leads to once the test has released it. */
  public void released(Object receiver) {
    if (isControl) {
      fates.released(receiver);
    }
  }

  public UsualFates fates() {
    return fates.all(wrappers::isClosed);
  }

  public Leftover.@Nullable Wrapper wrapperOf(Leak leak) {
    return wrappers.describe(leak);
  }

  /** Returns what is to be told of the call's end, or null if the call is not followed. */
  public @Nullable Consumer<@Nullable Object> enter(Callee callee, Call intercepted) {
    if (callee.name().equals("close") && !intercepted.isStatic()) {
      wrappers.closing(intercepted.self());
    }
    TracedMethod method = frozen ? null : methods.get(callee);
    if (method == null) {
      return null;
    }
    Consumer<@Nullable Object> wrapping = wrappers.enter(method.frame);
    Consumer<@Nullable Object> ending = follow(method, intercepted);
    return wrapping == null ? ending : ending == null ? wrapping : wrapping.andThen(ending);
  }

  private @Nullable Consumer<@Nullable Object> follow(TracedMethod method, Call intercepted) {
    CallStack stack = ownStack();
    TracedCall caller = stack.innermost;
    int position = positionOf(method, caller);
    boolean beforeTarget = failing == null;
    if (beforeTarget ? position < 0 : isControl || !hasRoom()) {
      return null;
    }
    List<Object> inputs = intercepted.inputs();
    if (intercepted.isStatic()) {
      inputs.add(0, intercepted.owner());
    }
    TracedCall call =
        new TracedCall(
            method.frame, position, caller, inputs, watch.now(), numbers.incrementAndGet());
    if (beforeTarget
        && method.searches.get() < (targetIsNear.getAsBoolean() ? SEARCHES : EARLY_SEARCHES)
        && !call.entry.equals(noneWantedAt)
        && listedInVain.get() < LISTED_IN_VAIN) {
      noteGiven(method, call);
    }
    stack.innermost = call;
    return result -> {
      call.result = result;
      call.returned = intercepted.thrown() == null;
      endFrom(stack, call.number);
    };
  }

  private boolean hasRoom() {
    return begunAfterTarget.get() < MAX_CALLS && begunAfterTarget.incrementAndGet() <= MAX_CALLS;
  }

  /**
   * Returns where on the target's stack a call that begins now could lie, or -1. One that cannot
   * will have ended by then, and says nothing. Other threads may be anywhere meanwhile.
   */
  private int positionOf(TracedMethod method, @Nullable TracedCall caller) {
    int position = caller == null ? target.frames().size() : caller.position;
    return Thread.currentThread() != testThread
            || target.usualResult().kind() == CallResult.Kind.NONE
            || Agent.observer().isTestCode(method.frame.type())
        ? position
        : method.positionInside(position);
  }

  public void calling() {
    ownStack().testCalls.push(numbers.get() + 1);
  }

  /** Ends the constructors that have thrown into test code: their failure cannot be intercepted. */
  public void unwind() {
    CallStack stack = ownStack();
    Long first = stack.testCalls.poll();
    if (first != null) {
      endFrom(stack, first);
    }
  }

  private void endFrom(CallStack stack, long number) {
    for (TracedCall call = stack.innermost;
        !frozen && call != null && call.number >= number;
        call = call.caller) {
      if (failing != null) {
        call.exit = watch.now();
        ended.add(call);
        if (isControl) {
          fates.ended(call);
        }
      }
      stack.innermost = call.caller;
    }
  }

  private void noteGiven(TracedMethod method, TracedCall call) {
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

  private void noteHeld() {
    List<Leak> live = watch.leaksWithHandles();
    List<Leak> wanted = wantedAmong(live);
    Predicate<Object> allocators = Allocators.knownFor(wanted);
    ownStack()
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

  /** Returns the calls that made a block or were given it, innermost first. */
  public List<Leftover.Holder> holdersOf(
      Leak leak, List<Leak> live, Predicate<Object> avoided, Map<String, String> places) {
    SplitStack stack = testCode.split(leak.info().stack());
    BlockId block = BlockId.of(leak);
    // What a call was given is looked for in the way in which it was found.
    Predicate<Object> known =
        knownAllocators.computeIfAbsent(
            stack.wholeKey(), unused -> Allocators.knownFor(List.of(leak)));
    List<Leftover.Holder> holders = new ArrayList<>();
    for (TracedCall call : latestFirst()) {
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
            Stream.concat(requireNonNull(failing).all().stream(), stack.all().stream())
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

  private long keyOf(Leak leak) {
    return testCode.split(leak.info().stack()).wholeKey();
  }

  /** Returns the calls that were under way at the target, or have begun since. */
  private List<TracedCall> latestFirst() {
    Stream<TracedCall> running =
        Stream.concat(Stream.of(onTestThread), onOtherThreads.values().stream())
            .flatMap(CallStack::calls);
    return Stream.concat(running, ended.stream())
        .distinct()
        .sorted(Comparator.comparingLong(call -> -call.number))
        .toList();
  }

  private CallStack ownStack() {
    Thread thread = Thread.currentThread();
    return thread == testThread
        ? onTestThread
        : onOtherThreads.computeIfAbsent(thread, unused -> new CallStack());
  }
}
