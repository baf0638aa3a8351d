package dev.tinyheap.core.blame;

import dev.tinyheap.heap.stack.FrameRules;
import java.lang.StackWalker.StackFrame;
import java.lang.invoke.MethodType;
import java.lang.reflect.Modifier;
import java.nio.Buffer;
import java.util.Arrays;
import java.util.regex.Pattern;

/**
 * What a method's signature lets it do with the memory that it allocates, from the least to the
 * most open. Baseline entries depend on it, so it must not change.
 */
public enum Handling {
  KEEPS,
  /** It could put it into an argument, or into a result that has other uses. */
  MAY_PASS_ON,
  /** It could put it into its own object, which its caller must close. */
  OWNS,
  RETURNS;

  private static final Pattern RELEASERS = Pattern.compile("close|release|free|destroy|dispose");
  private static final Pattern MEMORY = Pattern.compile(".*(Buffer|Segment|Pointer)");
  private static final ClassValue<Boolean> CLOSEABLE =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return hasReleaser(type);
        }
      };

  public static Handling of(StackFrame frame) {
    try {
      MethodType type = frame.getMethodType();
      if (isAllocator(frame) || isMemory(type.returnType())) {
        return RETURNS;
      }
      if (isCloseable(frame.getDeclaringClass())) {
        return OWNS;
      }
      boolean passes =
          frame.getMethodName().equals("<init>")
              || canHold(type.returnType())
              || type.parameterList().stream().anyMatch(Handling::canHold);
      return passes ? MAY_PASS_ON : KEEPS;
    } catch (LinkageError | TypeNotPresentException optionalDependency) {
      return MAY_PASS_ON;
    }
  }

  static boolean isAllocator(StackFrame frame) {
    return FrameRules.current().isAllocator(frame.toStackTraceElement());
  }

  static boolean isMemory(Class<?> type) {
    return type == long.class
        || type == Long.class
        || Buffer.class.isAssignableFrom(type)
        || MEMORY.matcher(type.getName()).matches()
        || isCloseable(type);
  }

  static boolean isCloseable(Class<?> type) {
    return CLOSEABLE.get(type);
  }

  private static boolean hasReleaser(Class<?> type) {
    return Arrays.stream(type.getMethods())
            .anyMatch(
                method ->
                    method.getParameterCount() == 0
                        && !Modifier.isStatic(method.getModifiers())
                        && RELEASERS.matcher(method.getName()).matches())
        || AutoCloseable.class.isAssignableFrom(type);
  }

  static boolean canHold(Class<?> type) {
    return !type.isPrimitive() && type != String.class && type != byte[].class;
  }
}
