package dev.tinyheap.sweep.facts;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;

/**
 * The error that was injected.
 *
 * @param library its library frames, innermost first
 * @param own those of them that are the project's, or that a class of the project has inherited
 * @param entry the index among them of the method that test code has called, or -1
 */
public record Injection(
    ErrorKind kind, LabelledStack stack, List<Frame> library, List<Frame> own, int entry)
    implements Serializable {
  /**
   * Returns the method that the test has called. On a library's own thread it is the innermost one
   * that does not just return the memory.
   */
  public Frame failedCall() {
    return entry >= 0
        ? library.get(entry)
        : library.stream()
            .filter(frame -> !frame.isAllocator() && !frame.mayReturnMemory())
            .findFirst()
            .orElse(asker(library));
  }

  /**
   * For a frame of a dependency that has only called the project's code, as a pipeline does,
   * returns that code.
   */
  public Frame inProject(Frame frame) {
    List<Frame> called =
        library.subList(0, Math.max(0, library.indexOf(frame))).stream()
            .filter(own::contains)
            .toList();
    return own.contains(frame) || called.isEmpty()
        ? frame
        : called.stream().filter(each -> !each.mayReturnMemory()).findFirst().orElse(called.get(0));
  }

  /** Returns the innermost frame that says who wanted the memory. */
  public static Frame asker(List<Frame> frames) {
    return frames.stream().filter(frame -> !frame.isAllocator()).findFirst().orElse(frames.get(0));
  }
}
