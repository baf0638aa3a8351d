package dev.tinyheap.core.source;

import dev.tinyheap.agent.code.ClassOutline;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Where the code of a source file has changed. Comments, imports and spaces do not count.
 *
 * @param depths how many braces are open after each line, and before the first
 */
public record ChangedFile(String name, String packageName, List<Edit> edits, List<Integer> depths)
    implements Serializable {
  private static final Pattern LITERAL_OR_COMMENT =
      Pattern.compile(
          "(?s)\"\"\".*?\"\"\"|\"(?:[^\"\\\\\n]++|\\\\.)*+\"|'(?:[^'\\\\\n]|\\\\.\\w*)'|//[^\n]*|/\\*.*?\\*/");

  /** The lines from {@code first} to {@code last} are new. After a mere deletion there are none. */
  record Edit(int first, int last) implements Serializable {}

  static ChangedFile ofNew(String path, List<String> lines) {
    return of(path, lines.stream().map(line -> "+" + line).toList());
  }

  /** Takes a unified diff whose one hunk is the whole file. */
  static ChangedFile ofDiff(String path, String diff) {
    return of(
        path,
        Stream.of(diff.split("\n"))
            .dropWhile(line -> !line.startsWith("@@"))
            .filter(line -> !line.isEmpty() && " +-".indexOf(line.charAt(0)) >= 0)
            .toList());
  }

  private static ChangedFile of(String path, List<String> diff) {
    List<String> text = without('-', diff);
    List<String> before = codeOf(without('+', diff));
    List<String> after = codeOf(text);
    List<Edit> edits = new ArrayList<>();
    for (int at = 0, oldLine = 0, newLine = 0; at < diff.size(); at++, oldLine++, newLine++) {
      int first = newLine;
      StringBuilder removed = new StringBuilder();
      // A line that is the same may have come into a comment, or out of one.
      for (;
          at < diff.size()
              && (diff.get(at).charAt(0) != ' ' || !before.get(oldLine).equals(after.get(newLine)));
          at++) {
        removed.append(diff.get(at).charAt(0) == '+' ? "" : before.get(oldLine++));
        newLine += diff.get(at).charAt(0) == '-' ? 0 : 1;
      }
      if (!String.join("", after.subList(first, newLine)).contentEquals(removed)) {
        edits.add(new Edit(first + 1, newLine));
      }
    }
    List<Integer> depths = new ArrayList<>(List.of(0));
    for (String line : after) {
      depths.add(
          depths.get(depths.size() - 1)
              + line.replace("}", "").length()
              - line.replace("{", "").length());
    }
    return new ChangedFile(
        path.substring(path.lastIndexOf('/') + 1), SourceFile.packageIn(text), edits, depths);
  }

  private static List<String> without(char sign, List<String> diff) {
    return diff.stream()
        .filter(line -> line.charAt(0) != sign)
        .map(line -> line.substring(1))
        .toList();
  }

  /**
   * Keeps the lines' numbers. A literal becomes a number, so that its braces and spaces are no
   * code's.
   */
  private static List<String> codeOf(List<String> lines) {
    String code =
        LITERAL_OR_COMMENT
            .matcher(String.join("\n", lines))
            .replaceAll(
                found ->
                    (found.group().startsWith("/") ? "" : found.group().hashCode())
                        + found.group().replaceAll("[^\n]", ""));
    return Stream.of(code.split("\n", -1))
        .map(line -> line.strip().startsWith("import ") ? "" : line.replaceAll("\\s", ""))
        .toList();
  }

  boolean changesCode() {
    return !edits.isEmpty();
  }

  public boolean isSourceOf(ClassOutline type) {
    return type.file.equals(name) && SourceFile.packageOf(type.name).equals(packageName);
  }

  /** Picks from all the methods that were compiled from this file. */
  public Set<ClassOutline.Method> changedAmong(List<ClassOutline.Method> all) {
    List<ClassOutline.Method> methods =
        all.stream().filter(method -> !method.isBridge && !linesOf(method).isEmpty()).toList();
    Set<ClassOutline.Method> changed = new HashSet<>();
    for (Edit edit : edits) {
      List<ClassOutline.Method> around =
          methods.stream()
              .filter(
                  method ->
                      edit.first <= linesOf(method).last() && edit.last >= linesOf(method).first())
              .toList();
      changed.addAll(around);
      // A signature or a last brace has no line in a class file. An initializer's lines may lie far
      // apart.
      if (around.stream()
          .allMatch(
              method ->
                  method.name.startsWith("<")
                      && linesOf(method).stream()
                          .noneMatch(line -> line >= edit.first && line <= edit.last))) {
        methods.stream()
            .collect(
                Collectors.groupingBy(
                    method -> -sharedDepth(edit, method), TreeMap::new, Collectors.toList()))
            .values()
            .stream()
            .limit(1)
            .forEach(changed::addAll);
      }
    }
    return changed;
  }

  /** Kotlin numbers the lines of inlined functions from the end of the file. */
  private NavigableSet<Integer> linesOf(ClassOutline.Method method) {
    return method.lines.headSet(depths.size(), false);
  }

  /**
   * Counts the braces that stay open from an edit to a method's nearest line. For a field, all
   * methods have the same.
   */
  private int sharedDepth(Edit edit, ClassOutline.Method method) {
    Integer before = linesOf(method).lower(edit.first);
    Integer after = linesOf(method).higher(edit.last);
    return Math.max(
        before == null ? 0 : Collections.min(depths.subList(before, edit.first)),
        after == null ? 0 : Collections.min(depths.subList(edit.last, after)));
  }
}
