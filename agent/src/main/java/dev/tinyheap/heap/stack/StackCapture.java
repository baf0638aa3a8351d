package dev.tinyheap.heap.stack;

import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.Spliterator;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One walk down the stack. It stops at the test method or its runner, since the seventy frames
 * below cost most and say nothing.
 */
final class StackCapture
    implements Function<Stream<StackFrame>, AllocationStack>, Consumer<StackFrame> {
  private final Walker walker;

  private final @Nullable Method entry;
  private AllocationStack stack;
  private final int askers;

  /** Prepares a walk that also stops after so many frames that are no allocator's. */
  StackCapture(Walker walker, AllocationStack empty, @Nullable Method entry, int askers) {
    this.walker = walker;
    this.stack = empty;
    this.askers = askers;
    this.entry = entry;
  }

  @Override
  public AllocationStack apply(Stream<StackFrame> stream) {
    Spliterator<StackFrame> frames = stream.spliterator();
    boolean more = true;
    while (more && stack.askers() < askers && !stack.isComplete(entry)) {
      more = frames.tryAdvance(this);
    }
    walker.walked(stack.depth());
    return stack;
  }

  @Override
  public void accept(StackFrame frame) {
    stack = stack.calledFrom(frame);
  }
}
