package dev.tinyheap.heap.memory;

import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What the heap needs from the JVM. The agent swaps in better ways, where it is present. */
public final class SystemMemory {
  private static volatile @Nullable Memory memory;

  // Not volatile: a thread that still sees the old function only shares fewer stacks.
  private static Function<StackWalker.StackFrame, Object> methodKeys = new NamedMethods();

  private SystemMemory() {}

  public static Memory memory() {
    Memory chosen = memory;
    return chosen != null ? chosen : new UnsafeMemory();
  }

  public static void use(Memory better) {
    memory = better;
  }

  public static void useMethodKeys(Function<StackWalker.StackFrame, Object> faster) {
    methodKeys = faster;
  }

  /** Returns an object that is equal for all frames of one method. */
  public static Object methodKey(StackWalker.StackFrame frame) {
    return methodKeys.apply(frame);
  }

  private static final class NamedMethods implements Function<StackWalker.StackFrame, Object> {
    @Override
    public Object apply(StackWalker.StackFrame frame) {
      return List.of(frame.getDeclaringClass(), frame.getMethodName(), frame.getDescriptor());
    }
  }
}
