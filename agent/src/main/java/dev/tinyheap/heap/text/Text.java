package dev.tinyheap.heap.text;

import java.util.List;
import java.util.Locale;
import java.util.Objects;

/** The wording that all messages share. */
public final class Text {
  private static final int INNER_FRAMES = 18;
  private static final int OUTER_FRAMES = 6;
  private static final int NAME_LIMIT = 200;

  private Text() {}

  /** Groups digits from 10,000 up, the same in every locale. */
  public static String number(long value) {
    return value < 10_000 ? Long.toString(value) : String.format(Locale.ROOT, "%,d", value);
  }

  public static String count(long count, String noun) {
    return number(count) + " " + noun + (count == 1 ? "" : "s");
  }

  public static String bytes(long count) {
    return count(count, "byte");
  }

  public static String percent(double share) {
    return String.format(Locale.ROOT, "%.1f%%", 100 * share);
  }

  public static String shorten(String text, int limit) {
    if (text.length() <= limit) {
      return text;
    }
    return text.substring(0, Character.isHighSurrogate(text.charAt(limit - 1)) ? limit - 1 : limit)
        + "...";
  }

  /** Keeps a user's name to one short line. */
  public static String quote(String name) {
    return '"' + shorten(name, NAME_LIMIT).replaceAll("\\p{Cntrl}", " ") + '"';
  }

  /** Formats a frame the way IDEs turn into a link. */
  public static String frame(StackTraceElement frame) {
    String file = Objects.requireNonNullElse(frame.getFileName(), "Unknown Source");
    String line = frame.getLineNumber() > 0 ? ":" + frame.getLineNumber() : "";
    return frame.getClassName() + "." + frame.getMethodName() + "(" + file + line + ")";
  }

  /**
   * Formats a stack, each line after a line break. A deep one keeps both ends, so the test shows.
   */
  public static String stack(List<StackTraceElement> frames) {
    if (frames.isEmpty()) {
      return "\n    (no stack recorded)";
    }
    StringBuilder text = new StringBuilder();
    int hidden = frames.size() - INNER_FRAMES - OUTER_FRAMES;
    for (int i = 0; i < frames.size(); i++) {
      if (hidden <= 1 || i < INNER_FRAMES || i >= INNER_FRAMES + hidden) {
        text.append("\n    at ").append(frame(frames.get(i)));
      } else if (i == INNER_FRAMES) {
        text.append("\n    ... ").append(hidden).append(" more");
      }
    }
    return text.toString();
  }
}
