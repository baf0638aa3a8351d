package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeListener;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.probe.Probe;
import dev.tinyheap.agent.probe.ProbeListener;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.ValueId;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What all kinds of run follow: the test's calls on each thread, and the values that it gets. */
abstract class ObservedRun implements CodeListener, ProbeListener, Watchdog.Subject {
  final RunRequest request;
  final WatchScope watch;
  final StackSplitter testCode;
  final TestValues values = new TestValues();
  final Thread testThread = Thread.currentThread();
  private final Open onTestThread = new Open();
  private final Map<Thread, Open> onOtherThreads = new ConcurrentHashMap<>();

  /** A thread's innermost call. */
  private static final class Open {
    volatile @Nullable TestCall call;
  }

  ObservedRun(RunRequest request, WatchScope watch, StackSplitter testCode) {
    this.request = request;
    this.watch = watch;
    this.testCode = testCode;
  }

  /**
   * Is told of an allocation before it is made, and returns whether it is to fail.
   *
   * @param call the test's call that it is made for, or null if a library runs the thread
   */
  abstract boolean allocating(Faults.Request allocation, SplitStack stack, @Nullable TestCall call);

  /** Is told the same of a probe. */
  abstract boolean probing(
      Probe probe, AllocationStack whole, SplitStack stack, @Nullable TestCall call);

  abstract void before(TestCall call);

  /** Returns true to have the call made again. */
  abstract boolean after(TestCall call);

  /** Does what the test has left undone. That may block, as the test's own code may. */
  void cleanUp(Ending ending) {}

  /** Writes down the facts. It calls no code but ours. */
  abstract RunFacts facts(Ending ending, Watchdog watchdog);

  /** Is told what the test has failed with, and tells whether it counts as passed all the same. */
  boolean isExcused(Throwable failure) {
    return false;
  }

  @Override
  public boolean hasFailed() {
    return false;
  }

  @Override
  public boolean isInAddedCall() {
    return false;
  }

  @Override
  public void interrupting() {}

  @Override
  public boolean isTestCode(String className) {
    return Agent.observer().isTestCode(className);
  }

  private Open open() {
    Thread thread = Thread.currentThread();
    return thread == testThread
        ? onTestThread
        : onOtherThreads.computeIfAbsent(thread, unused -> new Open());
  }

  /** Tells whether a thread other than the test's is still in a call on this object. */
  final boolean isInUseElsewhere(@Nullable Object object) {
    return onOtherThreads.values().stream()
        .flatMap(open -> Stream.iterate(open.call, Objects::nonNull, call -> call.outer))
        .anyMatch(call -> object != null && call.receiver() == object);
  }

  final boolean allocating(Faults.Request allocation) {
    TestCall innermost = open().call;
    for (TestCall call = innermost; call != null && !call.hasAllocated(); call = call.outer) {
      call.firstAllocation = watch.now();
    }
    SplitStack stack = testCode.split(allocation.info().stack());
    return allocating(allocation, stack, callOf(stack, innermost));
  }

  @Override
  public final boolean injects(Probe probe, AllocationStack whole) {
    SplitStack stack = testCode.split(whole);
    return probing(probe, whole, stack, callOf(stack, open().call));
  }

  @Override
  public final boolean isMadeByTest(Object object) {
    TestValues.Value value = values.of(object);
    TestCall source = value == null ? null : value.source;
    return testCode.roles.isTest(object.getClass())
        || (source != null && source.callee.isConstructor() && source.isOfJdk());
  }

  @Override
  public final void inTestCode() {
    TestCall call = open().call;
    if (call != null) {
      call.calledBack = true;
    }
  }

  /** Passes over the calls that the test's own allocator makes for the library. */
  private static @Nullable TestCall callOf(SplitStack stack, @Nullable TestCall innermost) {
    String entry = stack.entry() < 0 ? "" : stack.library().get(stack.entry()).method();
    for (TestCall call = innermost; call != null; call = call.outer) {
      if (call.callee.name().equals(entry)) {
        return call;
      }
    }
    return innermost;
  }

  @Override
  public final CallEnd calling(CodeSite site, Callee callee, @Nullable Object[] operands) {
    TestCall call =
        new TestCall(
            this, new ValueId(site.key, site.nextTurn(), -1), callee, operands, open().call);
    call.line = site.line;
    if (call.name.turn() == 1 && call.outer == null) {
      Agent.probes().countAnew();
    }
    inTestCode();
    before(call);
    if (call.answer == null) {
      open().call = call;
    }
    return call;
  }

  final boolean ended(TestCall call) {
    if (after(call)) {
      return true;
    }
    call.over = true;
    open().call = call.outer;
    values.returned(call, call.name);
    return false;
  }

  @Override
  public void received(CodeSite site, Object value) {
    inTestCode();
    values.received(
        value, new ValueId(site.key, site.nextTurn(), -1), site.origin, open().call != null);
  }
}
