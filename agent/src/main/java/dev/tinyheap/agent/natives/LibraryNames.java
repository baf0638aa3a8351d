package dev.tinyheap.agent.natives;

import java.util.regex.Pattern;

/** Names for libraries that are short, and the same in every JVM. */
final class LibraryNames {
  /** What a loader puts into the name of the copy that it extracts. */
  private static final Pattern RANDOM =
      Pattern.compile(
          "\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}|[0-9]\\p{XDigit}{11,}|[0-9]{6,}");

  private static final Pattern ENDING = Pattern.compile("\\.(so(\\.[0-9]+)*|tmp)$");
  private static final Pattern VERSION =
      Pattern.compile("-[0-9][0-9.]*|[-_.]*\\*|[-_.]*[^-+.*\\w].*");

  private LibraryNames() {}

  /** Returns a pattern that matches a file's name, and that of the next copy of it too. */
  static String patternFor(String fileName) {
    return RANDOM.matcher(fileName).replaceAll("*");
  }

  /** Returns what stands for a library in a frame, where a class would. */
  static String labelFor(String name) {
    String label =
        VERSION.matcher(ENDING.matcher(patternFor(name)).replaceFirst("")).replaceAll("");
    return label.isEmpty() ? "library" : label.replace('.', '_');
  }
}
