package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.observe.Callee;
import dev.tinyheap.agent.observe.CodeListener;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.ValueId;
import dev.tinyheap.sweep.path.Frame;
import java.util.Arrays;
import java.util.List;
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

  /** Whether it has led back to code of the test's. */
  volatile boolean calledBack;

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

  /**
   * Tells whether a library has called the test code that makes this call, as opposed to a list's
   * {@code forEach}, say.
   */
  boolean isInCallback() {
    return outer != null && (!outer.isOfJdk() || outer.isInCallback());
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

  /** Names the method that has run, which may override the one that was called. */
  Frame frame() {
    Object receiver = receiver();
    Class<?> type = receiver == null ? null : receiver.getClass();
    while (type != null && !callee.isDeclaredIn(type)) {
      type = type.getSuperclass();
    }
    return new Frame(
        type == null ? callee.type() : type.getName(),
        callee.name(),
        callee.descriptor(),
        null,
        -1);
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
