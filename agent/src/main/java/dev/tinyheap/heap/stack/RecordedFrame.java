package dev.tinyheap.heap.stack;

import java.lang.StackWalker.StackFrame;
import java.lang.invoke.MethodType;
import org.jspecify.annotations.Nullable;

/** A frame that native code has taken, where no {@link StackWalker} could run. */
public record RecordedFrame(
    Class<?> type, StackTraceElement element, String descriptor, int position)
    implements StackFrame {
  @Override
  public Class<?> getDeclaringClass() {
    return type;
  }

  @Override
  public MethodType getMethodType() {
    return MethodType.fromMethodDescriptorString(descriptor, type.getClassLoader());
  }

  @Override
  public String getDescriptor() {
    return descriptor;
  }

  @Override
  public String getClassName() {
    return element.getClassName();
  }

  @Override
  public String getMethodName() {
    return element.getMethodName();
  }

  @Override
  public int getByteCodeIndex() {
    return position;
  }

  @Override
  public @Nullable String getFileName() {
    return element.getFileName();
  }

  @Override
  public int getLineNumber() {
    return element.getLineNumber();
  }

  @Override
  public boolean isNativeMethod() {
    return element.isNativeMethod();
  }

  @Override
  public StackTraceElement toStackTraceElement() {
    return element;
  }
}
