package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.observe.Reachability;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.sweep.facts.CleanUpStep;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes the calls of the clean run's clean-up that a failure has kept the test from, as a {@code
 * finally} would have. They keep their order among the calls that the test does make.
 */
final class CleanUp {
  private static final int LOOKAHEAD = 200;

  private final FailingRun run;
  private final ClassLoader loader =
      Objects.requireNonNullElse(
          Thread.currentThread().getContextClassLoader(), ClassLoader.getSystemClassLoader());
  private final TreeMap<Integer, CleanUpStep> pending = new TreeMap<>();
  private final Set<Callee> callees = new HashSet<>();
  private final List<TestCall> added = new ArrayList<>();
  private final Set<String> releasedClasses = ConcurrentHashMap.newKeySet();
  private final Map<Object, Callee> passedOn = Collections.synchronizedMap(new IdentityHashMap<>());
  private final @Nullable TestCall failed;
  private int latestMade = -1;
  private volatile boolean adding;
  private volatile boolean missedRelease;

  /** Begins at the failure, in {@code failed}, with the steps that are still to come. */
  CleanUp(FailingRun run, List<CleanUpStep> steps, @Nullable TestCall failed) {
    this.run = run;
    this.failed = failed;
    for (int i = 0; i < steps.size(); i++) {
      CleanUpStep step = steps.get(i);
      if (CodeSite.countOf(step.call().site()) < step.call().turn()) {
        pending.put(i, step);
        callees.add(step.callee());
      } else if (step.operands().size() == (step.callee().isStatic() ? 0 : 1)
          || !isUnderWay(step, failed)) {
        markReleased(step);
      }
    }
  }

  private static boolean isUnderWay(CleanUpStep step, @Nullable TestCall call) {
    return call != null && (call.name.equals(step.call()) || isUnderWay(step, call.outer));
  }

  /** Tells whether a release could not be made, for want of what a later call would have given. */
  boolean missedRelease() {
    return missedRelease;
  }

  boolean isAdding() {
    return adding;
  }

  synchronized boolean hasAdded() {
    return !added.isEmpty();
  }

  /** Tells whether a static method without arguments has released what a class holds. */
  boolean hasReleased(Class<?> type) {
    return releasedClasses.contains(type.getName());
  }

  /**
   * Is told of a call that the test is about to make, and returns the step that it is, if any.
   *
   * @param catchesUp whether the test has skipped code, so that earlier steps are now due
   */
  @Nullable CleanUpStep match(TestCall call, boolean catchesUp) {
    if (adding || !callees.contains(call.callee)) {
      return null;
    }
    call.arguments().stream()
        .filter(Objects::nonNull)
        .forEach(argument -> passedOn.put(argument, call.callee));
    Map.Entry<Integer, CleanUpStep> same = take(call);
    if (same != null && catchesUp && Thread.currentThread() == run.testThread) {
      makeUpTo(same.getKey(), true);
      latestMade = Math.max(latestMade, same.getKey());
    }
    return same == null ? null : same.getValue();
  }

  private synchronized Map.@Nullable Entry<Integer, CleanUpStep> take(TestCall call) {
    int looked = 0;
    for (Map.Entry<Integer, CleanUpStep> entry : pending.entrySet()) {
      if (entry.getValue().callee().equals(call.callee)
          && looked++ < LOOKAHEAD
          && areSame(operandsOf(entry.getValue()), call.operands)) {
        Map.Entry<Integer, CleanUpStep> found = Map.entry(entry.getKey(), entry.getValue());
        pending.remove(found.getKey());
        return found;
      }
    }
    // The test has come to a step after all, which must not be made twice.
    for (TestCall made : added) {
      if (made.callee.equals(call.callee) && areSame(made.operands, call.operands)) {
        call.answer = made.callee.resultType() == 'V' ? true : made.result;
        added.remove(made);
        break;
      }
    }
    return null;
  }

  private static boolean areSame(@Nullable Object @Nullable [] some, @Nullable Object[] others) {
    return some != null
        && IntStream.range(0, some.length)
            .allMatch(
                i -> {
                  Object one = some[i];
                  return one == others[i]
                      || (one instanceof Long
                          ? one.equals(others[i])
                          : one != null
                              && (!Reachability.mayHoldMemory(one) || one.getClass().isHidden()));
                });
  }

  /** Makes all steps that are left. */
  void finish() {
    makeUpTo(Integer.MAX_VALUE, false);
  }

  private void makeUpTo(int end, boolean testThreadOnly) {
    Map<Integer, CleanUpStep> due;
    synchronized (this) {
      due = new TreeMap<>(pending.headMap(end));
      due.values().removeIf(step -> testThreadOnly && !step.onTestThread());
      pending.keySet().removeAll(due.keySet());
    }
    adding = true;
    try {
      due.forEach(this::make);
    } finally {
      adding = false;
    }
  }

  private void make(int position, CleanUpStep step) {
    @Nullable Object[] operands = operandsOf(step);
    if (operands != null
        && !step.onTestThread()
        && step.callee().hasReceiver()
        && run.isInUseElsewhere(operands[0])) {
      operands = null; // Its own thread has not got that far, and two must not use the object.
    }
    if (operands != null && wasPassedOn(step, operands)) {
      return;
    }
    missedRelease |=
        operands == null
            && step.role() == CleanUpStep.Role.RELEASES
            && !needsResultOfFailedCall(step);
    if (operands == null || !isWorthMaking(step, operands)) {
      return;
    }
    TestCall call = new TestCall(run, step.call(), step.callee(), operands, null);
    run.harms.beforeAddedCall();
    try {
      call.result = Agent.observer().call(step.callee(), loader, Arrays.asList(operands));
    } catch (Throwable thrown) {
      call.thrown = thrown;
    }
    run.values.returned(call, step.call());
    boolean inOrder = step.role() == CleanUpStep.Role.RELEASES && position > latestMade;
    // What goes wrong with a value from the clean run, such as a number that was valid then, is our
    // own doing.
    run.harms.afterAddedCall(
        call, inOrder && step.operands().stream().allMatch(operand -> operand.name != null));
    if (call.thrown instanceof InterruptedException || Thread.interrupted()) {
      missedRelease = true; // It has waited for something that the test had no chance to start.
      return;
    }
    if (call.thrown != null && inOrder) {
      run.leftovers.releaseThrew(call);
    }
    // Out of order, as after its allocator is closed, a release that throws may have had no chance.
    if (call.thrown == null || position > latestMade) {
      markReleased(step);
      run.markIfClosed(call);
    }
    if (step.role() != CleanUpStep.Role.FETCHES) {
      synchronized (this) {
        added.add(call);
      }
    }
  }

  /**
   * The test has given the same object to the same method since the failure, so it is no longer the
   * test's.
   */
  private boolean wasPassedOn(CleanUpStep step, @Nullable Object[] operands) {
    return Stream.of(operands)
        .skip(step.callee().hasReceiver() ? 1 : 0)
        .anyMatch(
            argument ->
                argument != null
                    && !Repeatability.isValue(argument)
                    && step.callee().equals(passedOn.get(argument)));
  }

  private boolean needsResultOfFailedCall(CleanUpStep step) {
    return failed != null
        && step.operands().stream()
            .anyMatch(
                operand ->
                    operand.name != null
                        && operand.name.site().equals(failed.name.site())
                        && operand.name.turn() == failed.name.turn());
  }

  private boolean isWorthMaking(CleanUpStep step, @Nullable Object[] operands) {
    return switch (step.role()) {
      case RELEASES -> true;
      case FETCHES -> run.watch.liveBlocks() > 0 && run.values.named(step.call()) == null;
      case MAY_RELEASE -> leadsToMemory(requireNonNull(operands[0]));
    };
  }

  /** Closes what the test has opened and never closes, since any caller could. */
  void closeTheRest() {
    List<TestValues.Value> values = new ArrayList<>(run.values.all());
    Collections.reverse(values);
    adding = true;
    for (TestValues.Value value : values) {
      TestCall source = value.source;
      if (value.object instanceof AutoCloseable open
          && !value.closed
          && !value.inCallback
          && source != null
          && (source.hasAllocated() || source.callee.isConstructor() || source.callee.isStatic())
          && leadsToMemory(open)) {
        try {
          open.close();
          value.released = true;
        } catch (Throwable complaint) {
          // It then still counts as a way to its memory.
        }
      }
    }
    adding = false;
  }

  private boolean leadsToMemory(Object object) {
    List<Leak> live = run.watch.liveBlocks() == 0 ? List.of() : run.leftovers.unusual();
    Reachability search = Agent.observer().searchFor(live).from(List.of(object));
    return live.stream().anyMatch(search::hasReached);
  }

  void markReleased(CleanUpStep step) {
    for (CleanUpStep.Operand operand : step.operands()) {
      TestValues.Value value =
          operand.givenUp && operand.name != null ? run.values.named(operand.name) : null;
      if (value != null) {
        value.released = true;
      }
    }
    if (step.role() == CleanUpStep.Role.RELEASES && step.operands().isEmpty()) {
      releasedClasses.add(step.callee().type());
    }
  }

  /** Returns null if this run does not have them all. */
  private @Nullable Object @Nullable [] operandsOf(CleanUpStep step) {
    @Nullable Object[] operands = new Object[step.operands().size()];
    for (int i = 0; i < operands.length; i++) {
      CleanUpStep.Operand operand = step.operands().get(i);
      TestValues.Value value = operand.name == null ? null : run.values.named(operand.name);
      Object result = operand.name == null ? null : run.values.plainResult(operand.name);
      operands[i] = value != null ? value.object : result != null ? result : operand.constant();
      if (operands[i] == null && !operand.isNull) {
        return null;
      }
    }
    return operands;
  }
}
