package dev.tinyheap.sweep.worker;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeListener;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.sweep.facts.CallAllocation;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.ValueId;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One call from test code into other code. */
final class TestCall implements CodeListener.CallEnd {
  final ValueId name;
  final Callee callee;

  /** The receiver, if there is one, and the arguments. */
  final @Nullable Object[] operands;

  /** The call that has led back to the test code that makes this one, or null. */
  final @Nullable TestCall outer;

  private final ObservedRun run;
  @Nullable Object result;
  @Nullable Throwable thrown;
  @Nullable Object answer;
  volatile boolean over;

  /** The heap just before this call's first allocation; null if it has made none. */
  volatile WatchScope.@Nullable Moment firstAllocation;

  /** Where the test makes it; "" for a call that we make. */
  String line = "";

  /** What the run has noted about it. */
  @Nullable Object note;

  private @Nullable Map<Long, Integer> allocations;

  TestCall(
      ObservedRun run,
      ValueId name,
      Callee callee,
      @Nullable Object[] operands,
      @Nullable TestCall outer) {
    this.run = run;
    this.name = name;
    this.callee = callee;
    this.operands = operands;
    this.outer = outer;
  }

  @Override
  public boolean test(@Nullable Object returned, @Nullable Throwable failure) {
    result = returned;
    thrown = failure;
    return run.ended(this);
  }

  @Override
  public @Nullable Object answer() {
    return answer;
  }

  boolean hasAllocated() {
    return firstAllocation != null;
  }

  /** Notes that it is about to allocate with this library stack. */
  void count(long stack) {
    if (allocations == null) {
      allocations = new HashMap<>();
    }
    allocations.merge(stack, 1, Integer::sum);
  }

  /** Names the latest allocation that it has made with this library stack. */
  CallAllocation latest(long stack) {
    return new CallAllocation(name, stack, requireNonNull(allocations).getOrDefault(stack, 0));
  }

  TestCall outermost() {
    return outer == null ? this : outer.outermost();
  }

  /** Tells whether another call is this one, or one that this one runs within. */
  boolean isWithin(TestCall other) {
    return other == this || (outer != null && outer.isWithin(other));
  }

  @Nullable Object receiver() {
    return callee.hasReceiver() ? operands[0] : null;
  }

  List<@Nullable Object> arguments() {
    return Arrays.asList(operands).subList(callee.hasReceiver() ? 1 : 0, operands.length);
  }

  boolean isClose() {
    return receiver() instanceof AutoCloseable
        && operands.length == 1
        && callee.name().equals("close");
  }

  boolean isOfJdk() {
    return callee.type().startsWith("java.") || callee.type().startsWith("sun.");
  }

  CallResult outcome() {
    if (thrown != null) {
      return new CallResult(CallResult.Kind.THREW, thrown.getClass().getName());
    }
    return new CallResult(kindOfResult(), "");
  }

  private CallResult.Kind kindOfResult() {
    if (callee.resultType() == 'V' && !callee.isConstructor()) {
      return CallResult.Kind.VOID;
    }
    if (result instanceof Boolean flag) {
      return flag ? CallResult.Kind.TRUE : CallResult.Kind.FALSE;
    }
    // A long that is 0 is a null address.
    if (result == null
        || Long.valueOf(0).equals(result)
        || (result instanceof Optional<?> some && some.isEmpty())) {
      return CallResult.Kind.NULL;
    }
    boolean negative =
        (result instanceof Long || result instanceof Integer) && ((Number) result).longValue() < 0;
    return negative ? CallResult.Kind.NEGATIVE : CallResult.Kind.OTHER;
  }
}
