package dev.tinyheap.sweep.path;

import dev.tinyheap.heap.stack.FrameRules;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A stack frame that can go from one JVM to another.
 *
 * @param descriptor its method's, or "" if that is not known
 */
public record Frame(String type, String method, String descriptor, @Nullable String file, int line)
    implements Serializable {
  public static Frame of(StackTraceElement element) {
    return new Frame(
        element.getClassName(),
        element.getMethodName(),
        "",
        element.getFileName(),
        element.getLineNumber());
  }

  static Frame of(StackWalker.StackFrame frame) {
    return new Frame(
        frame.getClassName(),
        frame.getMethodName(),
        frame.getDescriptor(),
        frame.getFileName(),
        frame.getLineNumber());
  }

  /** Names a stack alike in all JVMs. Frames with no line count only if there are no others. */
  static long keyOf(List<Frame> frames) {
    // Generated classes have no lines, and names that differ from run to run.
    boolean anyLine = frames.stream().anyMatch(frame -> frame.line > 0);
    long key = 0;
    for (Frame frame : frames) {
      if (frame.line > 0 || !anyLine) {
        key = (key + frame.type.hashCode()) * 0x9E3779B97F4A7C15L;
        key =
            (Long.rotateLeft(key, 29) + frame.method.hashCode() * 31L + frame.line)
                * 0xBF58476D1CE4E5B9L;
      }
    }
    return key;
  }

  public StackTraceElement element() {
    return new StackTraceElement(type, method, file, line);
  }

  public boolean isInMethodOf(Frame other) {
    return type.equals(other.type)
        && method.equals(other.method)
        && (descriptor.isEmpty()
            || other.descriptor.isEmpty()
            || descriptor.equals(other.descriptor));
  }

  /** Tells whether every allocation of its kind passes here, whoever wants the memory. */
  public boolean isAllocator() {
    return FrameRules.current().isAllocator(element());
  }

  public boolean mayReturnMemory() {
    return method.equals("<init>") || descriptor.endsWith(";") || descriptor.endsWith("J");
  }
}
