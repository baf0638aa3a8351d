package dev.tinyheap.heap.text;

import java.util.List;
import java.util.Locale;
import java.util.Objects;

/** The wording that all messages share. */
public final class Text {
  /** The file name of a native frame. Its class is its library, and its line an offset in that. */
  public static final String NATIVE_CODE = "native code";

  private static final int INNER_FRAMES = 18;
  private static final int OUTER_FRAMES = 6;
  private static final int NAME_LIMIT = 200;
  private static final String INDENT = "\n    ";

  private Text() {}

  /** Groups digits from 10,000 up, the same in every locale. */
  public static String number(long value) {
    StringBuilder digits = new StringBuilder().append(value);
    for (int at = digits.length() - 3; value >= 10_000 && at > 0; at -= 3) {
      digits.insert(at, ',');
    }
    return digits.toString();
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
    if (NATIVE_CODE.equals(frame.getFileName())) {
      String offset = Integer.toHexString(frame.getLineNumber());
      return frame.getClassName() + "." + frame.getMethodName() + "(+0x" + offset + ")";
    }
    String file = Objects.requireNonNullElse(frame.getFileName(), "Unknown Source");
    String line = frame.getLineNumber() > 0 ? ":" + frame.getLineNumber() : "";
    return frame.getClassName() + "." + frame.getMethodName() + "(" + file + line + ")";
  }

  /** Formats a stack with nothing folded, each line after a line break. */
  public static String stack(List<StackTraceElement> frames) {
    return stackOf(frames.stream().map(frame -> "at " + frame(frame)).toList());
  }

  /** Indents the lines of a stack. A deep one keeps both ends, so the test shows. */
  public static String stackOf(List<String> lines) {
    if (lines.isEmpty()) {
      return INDENT + "(no stack recorded)";
    }
    if (showsAll(lines)) {
      return INDENT + String.join(INDENT, lines);
    }
    int outer = lines.size() - OUTER_FRAMES;
    return stackOf(lines.subList(0, INNER_FRAMES))
        + (INDENT + "... " + (outer - INNER_FRAMES) + " more")
        + stackOf(lines.subList(outer, lines.size()));
  }

  public static boolean showsAll(List<String> stackLines) {
    return stackLines.size() <= INNER_FRAMES + 1 + OUTER_FRAMES;
  }
}
