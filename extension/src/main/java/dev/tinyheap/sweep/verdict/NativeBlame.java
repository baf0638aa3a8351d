package dev.tinyheap.sweep.verdict;

import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.path.Frame;

/** Blames the end of a JVM on the native function in which it came. */
final class NativeBlame {
  private NativeBlame() {}

  /** Many failures may lead to one place, and are then one problem. */
  static Problem relocate(Problem problem, Ending ending) {
    return ending.library().stream()
        .map(Frame::element)
        .takeWhile(FrameRules::isNative)
        .filter(frame -> !frame.getClassName().matches("lib(std)?c\\+\\+.*"))
        .findFirst()
        .map(frame -> Problem.of(problem.kind(), Frame.of(frame), problem.mode(), problem.story()))
        .orElse(problem);
  }
}
