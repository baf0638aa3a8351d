package dev.tinyheap.core.source;

import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.heap.text.Text;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A file of the project.
 *
 * @param path relative to the build's root, with slashes
 */
public record SourceFile(String path, List<String> lines) {
  static final Pattern NAME = Pattern.compile(".*\\.(java|kt|scala|groovy)");
  private static final Pattern PACKAGE = Pattern.compile("(?s)\\W*package\\s+([\\w.`\\p{L}]+).*");
  private static final int AROUND = 3;

  /** An older encoding spoils some characters, but no line's number. */
  static List<String> linesOf(byte[] content) {
    return new String(content, StandardCharsets.UTF_8).lines().toList();
  }

  /** Kotlin's and Scala's folders need not follow their packages. */
  static String packageIn(List<String> lines) {
    return lines.stream()
        .filter(line -> !line.strip().matches("\\W?[/*].*"))
        .map(PACKAGE::matcher)
        .filter(Matcher::matches)
        .findFirst()
        .map(found -> found.group(1).replace("`", ""))
        .orElse("");
  }

  public static String packageOf(String className) {
    return className.substring(0, Math.max(0, className.lastIndexOf('.')));
  }

  SourceExcerpt around(int line) {
    int first = Math.max(1, line - AROUND);
    return new SourceExcerpt(
        path,
        line,
        first,
        lines.subList(first - 1, Math.min(lines.size(), line + AROUND)).stream()
            .map(text -> Text.shorten(text, 200))
            .toList());
  }
}
