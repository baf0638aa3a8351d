package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.agent.probe.Probe;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.blame.Crashes;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.core.test.LateFrees;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.CleanUpStep;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.FailedCall;
import dev.tinyheap.sweep.facts.Harm;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.holders.MethodTrace;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A run with a target: it injects that error, or stands as the control for a run that does. */
final class FailingRun extends ObservedRun {
  /** Code that retries for ever gets its memory after this many failures. */
  private static final int MAX_FAILURES = 1000;

  final HarmLog harms;
  final LeftoverSearch leftovers;
  private final Mode mode;
  private final Target target;
  private final CleanRun clean;
  private final Consumer<Injection> injecting;
  private final long leakWaitMillis;
  private final @Nullable MethodTrace trace;
  private final AtomicInteger occurrences = new AtomicInteger();
  private int failures;
  private volatile @Nullable Injection injection;
  private volatile @Nullable TestCall failed;
  private volatile @Nullable CleanUp cleanUp;
  private volatile CallResult first = CallResult.NONE;
  private volatile CallResult second = CallResult.NONE;
  private volatile boolean calledBack;
  private volatile boolean repeatable;
  private volatile boolean askedAgain;
  private volatile long olderBlocks;
  private volatile boolean freedOlder;
  private volatile boolean errorSeen;
  private volatile boolean skipsCode;
  private volatile boolean interrupted;

  /** What releases have thrown. */
  private final Queue<Throwable> complaints = new ConcurrentLinkedQueue<>();

  /**
   * Prepares a run.
   *
   * @param settings the test's own, which may want fewer blocks freed than the watch lists
   * @param injecting is told of the failure before it is thrown, in case the JVM dies of it
   */
  FailingRun(
      RunRequest request,
      CleanRun clean,
      WatchScope watch,
      StackSplitter testCode,
      Settings settings,
      Consumer<Injection> injecting) {
    super(request, watch, testCode);
    this.mode = request.mode();
    this.target = requireNonNull(request.target());
    this.clean = clean;
    this.injecting = injecting;
    this.leakWaitMillis = settings.annotation().leakWaitMillis();
    this.harms = new HarmLog(watch, values, target.usualResult(), mode);
    this.leftovers = new LeftoverSearch(watch, testCode, values, clean, settings);
    this.trace =
        request.traced().isEmpty()
            ? null
            : new MethodTrace(
                request, watch, testCode, () -> occurrences.get() >= target.occurrence() - 1);
  }

  @Override
  boolean allocating(Faults.Request allocation, SplitStack stack, @Nullable TestCall call) {
    if (trace != null) {
      trace.allocating(stack);
    }
    if (injection != null) {
      TestCall within = failed;
      boolean again =
          call != null && within != null && first.equals(CallResult.NONE) && call.isWithin(within);
      askedAgain |= again;
      return again && mode == Mode.PERSISTENT && ++failures < MAX_FAILURES;
    }
    return stack.key() == target.path().stack()
        && isTarget(
            allocation.info().stack(),
            stack,
            call,
            () ->
                TextReport.request(allocation)
                    + " was made to fail"
                    + (mode == Mode.PERSISTENT
                        ? ", and so were all later ones in the same call"
                        : ""));
  }

  @Override
  public boolean caresFor(Probe probe) {
    return injection == null && probe.key.equals(target.probe()) && watch.liveBlocks() > 0;
  }

  @Override
  boolean probing(Probe probe, AllocationStack whole, SplitStack stack, @Nullable TestCall call) {
    return FailurePath.stackAt(stack, probe.key) == target.path().stack()
        && isTarget(whole, stack, call, probe::describe);
  }

  /**
   * Counts a place with the target's stack, and returns whether the error is to be injected there.
   */
  private synchronized boolean isTarget(
      AllocationStack whole, SplitStack stack, @Nullable TestCall call, Supplier<String> heading) {
    if (occurrences.incrementAndGet() != target.occurrence()) {
      return false;
    }

    Injection reached =
        new Injection(
            target.kind(),
            new LabelledStack(heading.get() + ":", whole.frames()),
            stack.library(),
            testCode.projectFramesOf(whole),
            stack.entry());
    failed = call;
    calledBack = call != null && call.calledBack;
    cleanUp = new CleanUp(this, clean.cleanUp(), call);
    harms.failing(call, reached);
    leftovers.failing(whole, call);
    olderBlocks = mode == Mode.RETRY ? leftovers.countOlder() : 0;
    if (trace != null) {
      trace.reached(stack);
    }
    injecting.accept(reached);
    injection = reached;
    return mode.injects();
  }

  @Override
  void before(TestCall call) {
    CleanUp steps = cleanUp;
    if (steps != null && !steps.isAdding()) {
      CleanUpStep step = steps.match(call, skipsCode && mode != Mode.RETRY && mode.injects());
      call.note = step;
      harms.before(call, steps.hasAdded());
    }
    if (trace != null) {
      trace.calling();
    }
  }

  @Override
  boolean after(TestCall call) {
    if (trace != null) {
      trace.unwind();
    }
    CleanUp steps = cleanUp;
    boolean again = steps != null && !steps.isAdding() && afterTarget(call, steps);
    markIfClosed(call);
    return again;
  }

  private boolean afterTarget(TestCall call, CleanUp steps) {
    TestCall within = failed;
    boolean isSecond = call == within && !first.equals(CallResult.NONE);
    CleanUpStep step = (CleanUpStep) call.note;
    Harm.When when =
        isSecond
            ? Harm.When.IN_SECOND_CALL
            : within != null && within.isWithin(call) && second.equals(CallResult.NONE)
                ? Harm.When.IN_FAILED_CALL
                : call.isClose() || (step != null && step.role() == CleanUpStep.Role.RELEASES)
                    ? Harm.When.IN_RELEASE
                    : Harm.When.IN_LATER_CALL;
    harms.after(call, when);
    Object receiver = call.operands.length == 1 ? call.receiver() : null;
    if (trace != null && when == Harm.When.IN_RELEASE && receiver != null) {
      trace.released(receiver);
    }
    if (step != null) {
      steps.markReleased(step);
      values.returned(call, step.call());
    }
    if (call.thrown != null) {
      skipsCode = true;
      if (when == Harm.When.IN_RELEASE) {
        complaints.add(call.thrown);
        leftovers.releaseThrew(call);
      }
      errorSeen |= !interrupted && (when == Harm.When.IN_FAILED_CALL || isComplaint(call));
    }
    if (isSecond) {
      second = call.outcome();
    } else if (call == within) {
      first = call.outcome();
      freedOlder = olderBlocks > 0 && leftovers.countOlder() < olderBlocks;
      repeatable =
          mode == Mode.ONCE
              && target.kind() == ErrorKind.ALLOCATION
              && call.thrown != null
              && Repeatability.allows(call);
      return mode == Mode.RETRY ? call.thrown != null : mode == Mode.TWICE && call.thrown == null;
    }
    return false;
  }

  /**
   * A later call may be the first to tell of the failure, as by saying that a channel is closed.
   */
  private static boolean isComplaint(TestCall call) {
    Throwable thrown = requireNonNull(call.thrown);
    return HarmLog.comesFromInjection(thrown)
        || !(call.isOfJdk()
            || Crashes.isCrash(thrown)
            || thrown instanceof AssertionError
            || thrown instanceof java.util.concurrent.TimeoutException);
  }

  void markIfClosed(TestCall call) {
    TestValues.Value value = call.isClose() ? values.of(call.receiver()) : null;
    if (value != null) {
      value.closed = true;
      value.released = true;
    }
  }

  @Override
  public void received(CodeSite site, Object value) {
    super.received(site, value);
    if (value instanceof Throwable thrown
        && injection != null
        && (HarmLog.comesFromInjection(thrown) || leftovers.tellsOfNativeFailure(thrown))) {
      errorSeen = true;
    }
  }

  @Override
  public @Nullable Consumer<@Nullable Object> entering(Callee method, Call call) {
    if (ErrorChannels.tellsOfInjection(method, call)) {
      errorSeen = true;
    }
    return trace == null ? null : trace.enter(method, call);
  }

  @Override
  public boolean isInAddedCall() {
    CleanUp steps = cleanUp;
    return steps != null && steps.isAdding();
  }

  @Override
  public boolean hasFailed() {
    return injection != null && mode.injects();
  }

  @Override
  public void interrupting() {
    if (!isInAddedCall()) {
      interrupted = true;
      skipsCode = true;
      harms.close();
      if (trace != null) {
        trace.freeze();
      }
    }
  }

  @Override
  void cleanUp(Ending ending) {
    CleanUp steps = cleanUp;
    if (steps == null || !mode.injects()) {
      return;
    }
    errorSeen = errorSeen || (!ending.passed() && leftovers.leadsToInjectedError());
    if (mode == Mode.RETRY) {
      return;
    }
    if (!ending.passed()) {
      steps.finish();
    }
    harms.close();
    if (watch.liveBlocks() > 0) {
      leftovers.beforeClosing();
      steps.closeTheRest();
    }
  }

  @Override
  RunFacts facts(Ending ending, Watchdog watchdog) {
    boolean judgesBlocks =
        ending.passed() || (injection != null && (mode == Mode.ONCE || mode == Mode.PERSISTENT));
    if (judgesBlocks && !leftovers.unusual().isEmpty()) {
      // A finding needs a traced run or a retry, so only those wait in full for other threads.
      boolean inFull = trace != null || mode != Mode.ONCE;
      LateFrees.waitOut(watch, inFull ? leakWaitMillis : clean.lateWaitMillis());
    }
    harms.close();
    CleanUp steps = cleanUp;
    return new RunFacts(
        ending,
        injection,
        new FailedCall(first, second, repeatable, calledBack, askedAgain, freedOlder, errorSeen),
        harms.all(),
        judgesBlocks
            ? leftovers.find(type -> steps != null && steps.hasReleased(type), trace)
            : List.of(),
        trace == null ? UsualFates.UNKNOWN : trace.fates(),
        steps != null && steps.missedRelease(),
        null);
  }

  @Override
  boolean isExcused(Throwable failure) {
    errorSeen |= HarmLog.comesFromInjection(failure) || leftovers.tellsOfNativeFailure(failure);
    leftovers.alsoFrom(failure);
    harms.testFailed(failure);
    // An allocator that finds a leak as it is closed says no more than the leftovers will.
    return mode == Mode.RETRY && second.returned() && complaints.contains(failure);
  }
}
