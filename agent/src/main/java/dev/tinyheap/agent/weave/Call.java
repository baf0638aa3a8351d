package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One call of an intercepted method. Primitive values are boxed. */
public final class Call {
  private final Interceptor interceptor;
  private final Object[] arguments;
  private final @Nullable Class<?> staticOwner;
  private @Nullable Object self;
  private @Nullable Object result;
  private @Nullable Throwable thrown;
  private @Nullable Object kept;
  private boolean over;

  private Call(Interceptor interceptor, @Nullable Object self, Object[] arguments) {
    this.interceptor = interceptor;
    this.staticOwner = self instanceof Class<?> type ? type : null;
    this.self = staticOwner == null ? self : null;
    this.arguments = arguments;
  }

  /** Returns the method's object. A constructor has one only once it has returned. */
  public Object self() {
    return requireNonNull(self);
  }

  /** Returns the method's object, if it has one yet, and its arguments. */
  public List<Object> inputs() {
    List<Object> inputs = new ArrayList<>(arguments.length + 1);
    if (self != null) {
      inputs.add(self);
    }
    for (Object argument : arguments) {
      if (argument != null) {
        inputs.add(argument);
      }
    }
    return inputs;
  }

  /** Keeps something from {@link Interceptor#before} for {@link Interceptor#after}. */
  public void keep(Object value) {
    kept = value;
  }

  public @Nullable Object kept() {
    return kept;
  }

  public boolean isStatic() {
    return staticOwner != null;
  }

  /** Returns the class of a static method, of which each class loader may have its own. */
  public Class<?> owner() {
    return requireNonNull(staticOwner);
  }

  public @Nullable Object argument(int index) {
    return arguments[index];
  }

  /** Returns a numeric argument. */
  public long number(int index) {
    return ((Number) arguments[index]).longValue();
  }

  /** Returns what the method returned; null if it threw. */
  public @Nullable Object result() {
    return result;
  }

  public @Nullable Throwable thrown() {
    return thrown;
  }

  /** Makes the method return this: without running it, or in place of its own result. */
  public void answer(@Nullable Object value) {
    result = value;
    over = true;
  }

  // The rest is for the bridge.

  public static Call enter(int id, @Nullable Object self, Object[] arguments) {
    Call call = new Call(Interceptor.withId(id), self, arguments);
    call.interceptor.before(call);
    return call;
  }

  public boolean isAnswered() {
    return over;
  }

  public @Nullable Object leave(@Nullable Object returned, @Nullable Object constructed) {
    if (!over) {
      over = true;
      result = returned;
      self = self != null ? self : constructed;
      interceptor.after(this);
    }
    return result;
  }

  public void fail(Throwable failure) {
    if (!over) {
      over = true;
      thrown = failure;
      interceptor.after(this);
    }
  }
}
