package dev.tinyheap.core.blame;

import dev.tinyheap.heap.stack.CodeLine;
import java.lang.StackWalker.StackFrame;
import java.util.List;
import java.util.Optional;

/**
 * Finds the frame to advise for {@code ignore}: the innermost that does not merely pass its memory
 * on. A pattern hides all that its method calls, so it must never be a dispatcher, which is any
 * method that reaches the allocation through a call whose target it does not name.
 */
public final class Keeper {
  private Keeper() {}

  /**
   * Returns nothing if every frame would hide too much.
   *
   * @param asker the index of the first frame outside the allocator
   * @param test that of the test method, or the number of frames if it is not among them
   */
  public static Optional<StackFrame> among(List<StackFrame> frames, int asker, int test) {
    for (int i = asker; i < test; i++) {
      StackFrame frame = frames.get(i);
      if (i > asker && dispatches(frame, frames.get(i - 1))) {
        // A lambda belongs to one place in the source, whoever has called it.
        if (frames.get(i - 1).getMethodName().startsWith("lambda$")) {
          return Optional.of(frames.get(i - 1));
        }
        break;
      }
      if (Handling.of(frame).compareTo(Handling.OWNS) < 0) {
        return Optional.of(frame);
      }
    }
    return frames.stream().skip(Math.max(asker, test)).findFirst();
  }

  private static boolean dispatches(StackFrame caller, StackFrame called) {
    Class<?> target = called.getDeclaringClass();
    return caller.getDeclaringClass() != target
        && CodeLine.of(caller).stream()
            .flatMap(line -> line.typesCalled(called.getMethodName()).stream())
            .flatMap(name -> Types.named(name, caller).stream())
            .noneMatch(target::isAssignableFrom);
  }
}
