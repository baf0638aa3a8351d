package dev.tinyheap.heap.stack;

import java.lang.invoke.MethodType;
import org.jspecify.annotations.Nullable;

/** A frame that keeps what it shows in a {@link StackTraceElement}, and not in the JVM. */
interface CopiedFrame extends StackWalker.StackFrame {
  /** Throws {@link TypeNotPresentException} if it names a class that is gone. */
  @Override
  default MethodType getMethodType() {
    return MethodType.fromMethodDescriptorString(
        getDescriptor(), getDeclaringClass().getClassLoader());
  }

  @Override
  default String getClassName() {
    return toStackTraceElement().getClassName();
  }

  @Override
  default String getMethodName() {
    return toStackTraceElement().getMethodName();
  }

  @Override
  default @Nullable String getFileName() {
    return toStackTraceElement().getFileName();
  }

  @Override
  default int getLineNumber() {
    return toStackTraceElement().getLineNumber();
  }

  @Override
  default boolean isNativeMethod() {
    return toStackTraceElement().isNativeMethod();
  }
}
