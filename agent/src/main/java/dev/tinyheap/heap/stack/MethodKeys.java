package dev.tinyheap.heap.stack;

import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Tells which frames are of one method. The agent swaps in a faster way, where it is present. */
public final class MethodKeys {
  // Not volatile: a thread that still sees no function only shares fewer stacks.
  private static @Nullable Function<StackWalker.StackFrame, Object> faster;

  private MethodKeys() {}

  public static void use(Function<StackWalker.StackFrame, Object> keys) {
    faster = keys;
  }

  /** Returns an object that is equal for all frames of one method. */
  static Object of(StackWalker.StackFrame frame) {
    Function<StackWalker.StackFrame, Object> keys = faster;
    return keys != null
        ? keys.apply(frame)
        : List.of(frame.getDeclaringClass(), frame.getMethodName(), frame.getDescriptor());
  }
}
