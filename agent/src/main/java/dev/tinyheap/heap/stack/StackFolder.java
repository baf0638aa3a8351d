package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Formats the stacks of one message, in the order in which they are read. It folds the frames
 * inside an allocator, and those that an earlier stack has shown.
 */
public final class StackFolder {
  /** A note in place of a single frame would save nothing. */
  private static final int FEWEST_FOLDED = 2;

  private static final int INNER_NATIVE_FRAMES = 9;
  private static final int OUTER_NATIVE_FRAMES = 2;

  private final @Nullable StackTraceElement blamed;

  /** For each frame, the one below it where it first stood in the message. */
  private final Map<StackTraceElement, StackTraceElement> callers = new HashMap<>();

  public StackFolder() {
    this(null);
  }

  /** Never folds the frames of the blamed method. */
  public StackFolder(@Nullable StackTraceElement blamed) {
    this.blamed = blamed;
  }

  /** Formats a stack, each line after a line break. */
  public String format(List<StackTraceElement> frames) {
    int natives = 0;
    while (natives < frames.size() && FrameRules.isNative(frames.get(natives))) {
      natives++;
    }
    if (natives == 0) {
      return formatJava(frames, entryIntoAllocator(frames));
    }
    return formatNative(frames.subList(0, natives))
        + (natives == frames.size() ? "" : formatJava(frames.subList(natives, frames.size()), 0));
  }

  /** They are cut apart from the Java frames, so that the call between the two always shows. */
  private static String formatNative(List<StackTraceElement> frames) {
    List<String> lines = new ArrayList<>();
    frames.forEach(frame -> lines.add("at " + Text.frame(frame)));
    int cut = lines.size() - INNER_NATIVE_FRAMES - OUTER_NATIVE_FRAMES;
    if (cut >= FEWEST_FOLDED) {
      lines.subList(INNER_NATIVE_FRAMES, INNER_NATIVE_FRAMES + cut).clear();
      lines.add(INNER_NATIVE_FRAMES, "... " + cut + " more");
    }
    return Text.stackOf(lines);
  }

  private String formatJava(List<StackTraceElement> frames, int entry) {
    List<String> lines = new ArrayList<>();
    int at = 0;
    while (at < frames.size()) {
      int inside = foldable(frames, at, i -> i < entry);
      at += inside;
      int repeated = at < entry ? 0 : foldable(frames, at + 1, i -> isRepeated(frames, i));
      lines.add(
          "at "
              + Text.frame(frames.get(at))
              + (inside == 0 ? "" : " [+" + inside + " frames inside it]"));
      if (repeated > 0) {
        lines.add("... " + repeated + " frames as above");
      }
      at += 1 + repeated;
    }
    // The middle of a deep stack is left out, so a later one cannot refer to it.
    if (Text.showsAll(lines)) {
      for (int i = entry; i + 1 < frames.size(); i++) {
        callers.putIfAbsent(frames.get(i), frames.get(i + 1));
      }
    }
    return Text.stackOf(lines);
  }

  /** A stack with no other frames is from the allocator's own tests, so all of it matters. */
  private static int entryIntoAllocator(List<StackTraceElement> frames) {
    for (int i = 0; i < frames.size(); i++) {
      if (!FrameRules.current().isAllocator(frames.get(i))) {
        return Math.max(0, i - 1);
      }
    }
    return 0;
  }

  /** The last frame always shows, since it is the line of the test. */
  private boolean isRepeated(List<StackTraceElement> frames, int index) {
    return index < frames.size() - 1
        && frames.get(index).equals(callers.get(frames.get(index - 1)));
  }

  /** Returns how many frames to fold from an index on. */
  private int foldable(List<StackTraceElement> frames, int from, IntPredicate needless) {
    int to = from;
    while (to < frames.size() && needless.test(to) && !isBlamed(frames.get(to))) {
      to++;
    }
    return to - from < FEWEST_FOLDED ? 0 : to - from;
  }

  private boolean isBlamed(StackTraceElement frame) {
    return blamed != null
        && frame.getClassName().equals(blamed.getClassName())
        && frame.getMethodName().equals(blamed.getMethodName());
  }
}
