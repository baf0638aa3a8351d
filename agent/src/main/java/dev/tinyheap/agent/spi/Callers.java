package dev.tinyheap.agent.spi;

import java.lang.StackWalker.StackFrame;
import java.security.CodeSource;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/** Shows a hook by which way its library was entered. */
public final class Callers {
  private static final StackWalker WALKER =
      StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

  private static final ClassValue<String> PLACES =
      new ClassValue<>() {
        @Override
        protected String computeValue(Class<?> type) {
          CodeSource source = type.getProtectionDomain().getCodeSource();
          return source == null ? "" : String.valueOf(source.getLocation());
        }
      };

  private Callers() {}

  /**
   * Returns the hooked method of the JDK and its callers, for as long as their classes' names begin
   * like this.
   */
  public static List<StackFrame> within(String... prefixes) {
    return whileThey(frame -> isIn(frame, prefixes));
  }

  /**
   * Returns the hooked method and its callers, for as long as they are in a library of one of these
   * classes.
   */
  public static List<StackFrame> withinLibraryOf(String... classNames) {
    return whileThey(
        frame ->
            Arrays.stream(classNames)
                .anyMatch(name -> isInLibraryOf(name, frame.getDeclaringClass())));
  }

  /** Tells whether a constructor that could be this object's is among the callers. */
  static boolean mayBeConstructing(Object object) {
    return WALKER.walk(
        frames ->
            frames.anyMatch(
                frame ->
                    frame.getMethodName().equals("<init>")
                        && frame.getDeclaringClass().isInstance(object)));
  }

  private static List<StackFrame> whileThey(Predicate<StackFrame> inside) {
    return WALKER.walk(
        frames ->
            frames
                .dropWhile(frame -> isIn(frame, "dev.tinyheap.agent.", "java.nio.TinyHeapBridge"))
                .takeWhile(inside)
                .toList());
  }

  /**
   * A library is what one jar or folder holds of one tree of packages. Its tests and its clients
   * may share its packages, and in a fat jar they share its place.
   */
  static boolean isInLibraryOf(String className, Class<?> type) {
    try {
      return type.getName().regionMatches(0, className, 0, className.lastIndexOf('.') + 1)
          && PLACES
              .get(type)
              .equals(PLACES.get(Class.forName(className, false, type.getClassLoader())));
    } catch (ClassNotFoundException absent) {
      return false;
    }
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
