package dev.tinyheap.heap.stack;

import java.util.List;
import java.util.function.Function;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/** Tells which frames are of one method. The agent swaps in a faster way, where it is present. */
public final class MethodKeys {
  // Not volatile: a thread that still sees no function only shares fewer stacks.
  private static @Nullable Function<StackWalker.StackFrame, Object> faster;

  private static volatile @Nullable ToIntFunction<Class<?>> redefinitions;

  private MethodKeys() {}

  public static void use(Function<StackWalker.StackFrame, Object> keys) {
    faster = keys;
  }

  public static void countRedefinitionsWith(ToIntFunction<Class<?>> counter) {
    redefinitions = counter;
  }

  /**
   * Returns a number that is equal for all frames at one instruction of a method. The bytecode
   * index alone is not enough: once an agent has changed the class, it may lie on another line.
   */
  static int positionOf(StackWalker.StackFrame frame) {
    ToIntFunction<Class<?>> counter = redefinitions;
    int version = counter == null ? 0 : counter.applyAsInt(frame.getDeclaringClass());
    return (version << Character.SIZE) + frame.getByteCodeIndex();
  }

  /** Returns an object that is equal for all frames of one method. */
  static Object of(StackWalker.StackFrame frame) {
    if (frame instanceof RecordedFrame) {
      return frame;
    }
    Function<StackWalker.StackFrame, Object> keys = faster;
    return keys != null
        ? keys.apply(frame)
        : List.of(frame.getDeclaringClass(), frame.getMethodName(), frame.getDescriptor());
  }
}
