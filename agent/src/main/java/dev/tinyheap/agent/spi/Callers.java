package dev.tinyheap.agent.spi;

import java.lang.StackWalker.StackFrame;
import java.util.List;

/** Shows a hook by which way its library was entered. */
public final class Callers {
  private static final StackWalker WALKER =
      StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

  private Callers() {}

  /**
   * Returns the hooked method and its callers, for as long as their classes' names begin like this.
   */
  public static List<StackFrame> within(String... prefixes) {
    return WALKER.walk(
        frames ->
            frames
                .dropWhile(frame -> isIn(frame, "dev.tinyheap.agent.", "java.nio.TinyHeapBridge"))
                .takeWhile(frame -> isIn(frame, prefixes))
                .toList());
  }

  private static boolean isIn(StackFrame frame, String... prefixes) {
    for (String prefix : prefixes) {
      if (frame.getClassName().startsWith(prefix)) {
        return true;
      }
    }
    return false;
  }
}
