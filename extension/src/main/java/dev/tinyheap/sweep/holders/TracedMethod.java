package dev.tinyheap.sweep.holders;

import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;

/** A method that one run follows. */
final class TracedMethod {
  final Frame frame;

  /** How many of its calls have had their inputs searched. */
  final AtomicInteger searches = new AtomicInteger();

  /** Where it is on the target's stack, innermost first. */
  private final int[] positions;

  TracedMethod(Frame frame, List<Frame> targetStack) {
    this.frame = frame;
    this.positions =
        IntStream.range(0, targetStack.size())
            .filter(i -> frame.isInMethodOf(targetStack.get(i)))
            .toArray();
  }

  /** Returns its outermost place on the target's stack that is inside this one, or -1. */
  int positionInside(int outer) {
    for (int i = positions.length - 1; i >= 0; i--) {
      if (positions[i] < outer) {
        return positions[i];
      }
    }
    return -1;
  }
}
