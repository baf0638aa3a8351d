package dev.tinyheap.sweep.holders;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Follows the calls of chosen methods, on all threads, to tell which of them had a block. */
public final class MethodTrace {
  /** Searches are slow. A method gets a few at first, and more once the target is near. */
  private static final int EARLY_SEARCHES = 5;

  private static final int SEARCHES = 60;
  private static final int MAX_CALLS = 20_000;

  private final Map<Callee, TracedMethod> methods = new HashMap<>();
  private final Target target;
  private final Thread testThread = Thread.currentThread();
  private final boolean isControl;
  private final WatchScope watch;
  private final BooleanSupplier targetIsNear;
  private final CallStack onTestThread = new CallStack();
  private final Map<Thread, CallStack> onOtherThreads = new ConcurrentHashMap<>();

  /** Those that have ended since the target was reached. Earlier ones say nothing. */
  private final Set<TracedCall> ended = ConcurrentHashMap.newKeySet();

  private final AtomicInteger begunAfterTarget = new AtomicInteger();
  private final FateRecorder fates;
  private final Wrappers wrappers;
  private final HolderSearch search;
  private final AtomicLong numbers = new AtomicLong();
  private volatile @Nullable SplitStack failing;
  private volatile boolean frozen;

  public MethodTrace(
      RunRequest request, WatchScope watch, StackSplitter testCode, BooleanSupplier targetIsNear) {
    this.target = requireNonNull(request.target());
    for (Frame frame : request.traced()) {
      methods.put(TraceHooks.calleeOf(frame), new TracedMethod(frame, target.frames()));
    }
    this.isControl = request.mode() == Mode.CONTROL;
    this.watch = watch;
    this.targetIsNear = targetIsNear;
    this.wrappers = new Wrappers(watch, testCode);
    this.search = new HolderSearch(request.blocks(), watch, testCode, wrappers);
    this.fates = new FateRecorder(watch, search::keyOf, request.blocks());
  }

  public void allocating(SplitStack stack) {
    search.allocating(stack);
  }

  public void reached(SplitStack stack) {
    if (isControl) {
      fates.atTarget();
    } else {
      search.noteHeld(ownStack());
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
        && method.searches.get() < (targetIsNear.getAsBoolean() ? SEARCHES : EARLY_SEARCHES)) {
      search.noteGiven(method, call);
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

  /** Returns the calls that made a block or were given it, innermost first. */
  public List<Leftover.Holder> holdersOf(
      Leak leak, List<Leak> live, Predicate<Object> avoided, Map<String, String> places) {
    return search.holdersAmong(latestFirst(), requireNonNull(failing), leak, live, avoided, places);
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
