package dev.tinyheap.heap.stack;

/** A frame that native code has taken, where no {@link StackWalker} could run. */
public record RecordedFrame(
    Class<?> type, StackTraceElement element, String descriptor, int position)
    implements CopiedFrame {
  @Override
  public Class<?> getDeclaringClass() {
    return type;
  }

  @Override
  public String getDescriptor() {
    return descriptor;
  }

  @Override
  public int getByteCodeIndex() {
    return position;
  }

  @Override
  public StackTraceElement toStackTraceElement() {
    return element;
  }
}
