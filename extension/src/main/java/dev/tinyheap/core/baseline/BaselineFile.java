package dev.tinyheap.core.baseline;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.report.SharedFiles;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** A file of known findings: a line with its version, then one entry a line, sorted. */
public final class BaselineFile {
  private static final String FORMAT = "tinyheap-baseline";
  private static final String HEADER = FORMAT + " 1";
  private static final Pattern ENTRY =
      Pattern.compile(
          Arrays.stream(Finding.Kind.values())
                  .map(Finding.Kind::word)
                  .collect(Collectors.joining("|", "(?:", ")"))
              + " [A-Z_]+ [^ <]+\\.[^ .].*(?<! <)");

  /** Each entry with the comments above it. */
  private final TreeMap<String, List<String>> entries = new TreeMap<>();

  private final List<String> leadingComments = new ArrayList<>();
  private final List<String> comments = new ArrayList<>();
  private final Path file;
  private boolean hasHeader;

  private BaselineFile(Path file) {
    this.file = file;
  }

  public static boolean isEntry(String line) {
    return ENTRY.matcher(line).matches();
  }

  /** Returns the entries. */
  static Set<String> read(Path file) throws IOException {
    return parse(file).entries.keySet();
  }

  /** Adds entries to what the file holds now. It is replaced whole or not at all. */
  static void add(Path given, Collection<String> added) throws IOException {
    Path file = Files.exists(given) ? given.toRealPath() : given.toAbsolutePath();
    Files.createDirectories(requireNonNull(file.getParent()));
    SharedFiles.locked(
        file.resolveSibling(file.getFileName() + ".lock"),
        () -> {
          BaselineFile baseline = Files.exists(file) ? parse(file) : new BaselineFile(file);
          added.forEach(entry -> baseline.entries.putIfAbsent(entry, List.of()));
          SharedFiles.replace(file, baseline.text().getBytes(StandardCharsets.UTF_8));
        });
  }

  private static BaselineFile parse(Path file) throws IOException {
    BaselineFile baseline = new BaselineFile(file);
    String text;
    try {
      text = SharedFiles.readText(file);
    } catch (CharacterCodingException e) {
      throw new IOException(file + ": " + SharedFiles.NOT_UTF_8 + ".", e);
    }
    int number = 0;
    for (String line : text.lines().toList()) {
      baseline.parseLine(line.replaceAll("[\\s\\h\\uFEFF\\x1A]+", " ").strip(), ++number);
    }
    return baseline;
  }

  private void parseLine(String line, int number) throws IOException {
    if (line.startsWith("#")) {
      (hasHeader ? comments : leadingComments).add(line);
    } else if (line.equals(HEADER)) {
      hasHeader = true; // Also a second time, where two files were joined.
    } else if (line.startsWith(FORMAT + " ")) {
      throw refuse(number, "this release of TinyHeap reads version 1", line);
    } else if (!line.isEmpty()) {
      if (!hasHeader) {
        throw refuse(number, "a baseline begins with \"" + HEADER + "\"", line);
      }
      if (!isEntry(line)) {
        throw refuse(
            number,
            "an entry is like \"leak UNSAFE com.example.Cache.load < com.example.Server.start\"",
            line);
      }
      entries.computeIfAbsent(line, unused -> new ArrayList<>()).addAll(comments);
      comments.clear();
    }
  }

  private String text() {
    List<String> lines = new ArrayList<>(leadingComments);
    lines.add(HEADER);
    entries.forEach(
        (entry, above) -> {
          lines.addAll(above);
          lines.add(entry);
        });
    lines.addAll(comments);
    return String.join("\n", lines) + "\n";
  }

  private IOException refuse(int number, String cause, String line) {
    return new IOException(
        file + ", line " + number + ": " + cause + ", but this line is " + Text.quote(line) + ".");
  }
}
