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

  boolean matchAny(List<StackTraceElement> frames) {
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
