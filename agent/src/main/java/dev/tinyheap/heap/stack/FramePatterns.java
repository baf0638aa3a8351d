package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.text.Text;
import java.util.List;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** {@code Class} and {@code Class.method} patterns with {@code *}. The package may be left out. */
public final class FramePatterns {
  private final Pattern regex;

  private FramePatterns(Pattern regex) {
    this.regex = regex;
  }

  /** Returns null if there are no patterns. */
  public static @Nullable FramePatterns compile(String setting, List<String> patterns) {
    if (patterns.isEmpty()) {
      return null;
    }
    StringJoiner alternatives = new StringJoiner("|", "(?:.*\\.)?(?:", ")");
    for (String pattern : patterns) {
      if (pattern.isBlank()
          || !pattern.equals(pattern.strip())
          || pattern.matches(".*[(),/#:].*")) {
        throw Arguments.invalid(
            setting,
            "a pattern such as \"com.example.Cache\", \"Cache.load\" or \"com.example.*\"",
            Text.quote(pattern));
      }
      alternatives.add(Pattern.quote(dotted(pattern)).replace("*", "\\E.*\\Q"));
    }
    return new FramePatterns(Pattern.compile(alternatives.toString()));
  }

  /**
   * Tells whether a pattern seems to be meant for classes that no stack shows, and so is in vain.
   */
  public static boolean isInVain(String pattern) {
    // With no package, it may be meant for a library's class of the same name.
    String type = pattern.startsWith("ByteBuffer.") ? "java.nio." + pattern : pattern;
    String start = type.endsWith("*") ? type.substring(0, type.length() - 1) : type + ".";
    if (!start.matches("(java|jdk|sun|org\\.junit)\\..*")) {
      return false;
    }
    return FrameRules.current().leftOut().stream()
        .map(name -> name.endsWith("*") ? name.substring(0, name.length() - 1) : name + ".")
        .anyMatch(name -> name.startsWith(start) || start.startsWith(name));
  }

  public boolean matchAny(List<StackTraceElement> frames) {
    for (StackTraceElement frame : frames) {
      String type = dotted(frame.getClassName());
      if (regex.matcher(type).matches()
          || regex.matcher(type + "." + dotted(frame.getMethodName())).matches()) {
        return true;
      }
    }
    return false;
  }

  /** Lets a nested class be written either way. */
  private static String dotted(String name) {
    return name.replace('$', '.');
  }
}
