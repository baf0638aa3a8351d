package dev.tinyheap.core.report;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.source.ProjectFiles;
import dev.tinyheap.heap.Trace;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Scanner;
import java.util.Set;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/** Where reports go, and when. Nothing that goes wrong here changes a verdict. */
public final class ReportFolder {
  /** TinyHeap's. A test of the command holds it to the build's. */
  public static final String VERSION = "0.4.0";

  public static final String SUMMARY = "summary.json";
  public static final List<String> SUBFOLDERS = List.of("forks", SourcePage.FOLDER);
  private static final String SARIF = "findings.sarif";
  private static final String SWEEP_LOG = "sweep.log";

  /** The files of a whole run, each with what shows that a release of TinyHeap has written it. */
  private static final Map<String, Pattern> MARKS =
      Map.of(
          "index.html",
          Pattern.compile("<title>TinyHeap: [0-9,]+ tests? watched"),
          SUMMARY,
          Pattern.compile("\"allocatingTests\"\\s*:"),
          SARIF,
          Pattern.compile("\"driver\"\\s*:\\s*\\{\\s*\"name\"\\s*:\\s*\"TinyHeap\""),
          SWEEP_LOG,
          Pattern.compile("\\ATinyHeap's sweep"));

  private static final int NAME_LIMIT = 80;
  private static final Set<String> BUILD_FOLDERS = Set.of("target", "build", "out");

  /** When a page is written. */
  public enum When {
    FAILURES,
    ALWAYS,
    NEVER
  }

  private final When when;
  private final Optional<String> configured;
  private final Class<?> testClass;

  public ReportFolder(When when, Optional<String> configured, Class<?> testClass) {
    this.when = when;
    this.configured = configured;
    this.testClass = testClass;
  }

  public boolean wants(boolean failed) {
    return when == When.ALWAYS || (when == When.FAILURES && failed);
  }

  /** Returns a file name that holds no path and that no other test, thread or fork will pick. */
  public String newName(String test) {
    String plain = test.replaceAll("[^A-Za-z0-9]+", "-");
    String start = plain.substring(0, Math.min(NAME_LIMIT, plain.length())).replaceAll("^-|-$", "");
    return (start.isEmpty() ? "test" : start)
        + "-"
        + java.util.UUID.randomUUID().toString().substring(24);
  }

  /** Writes a page and its JSON, and returns the line that ends a failure message. */
  public String write(String name, Supplier<String> html, Supplier<String> json) {
    try {
      Path folder = Files.createDirectories(folder());
      // getBytes, unlike writeString, gets past half a surrogate pair in a user's text.
      Files.write(folder.resolve(name + ".json"), json.get().getBytes(StandardCharsets.UTF_8));
      return "\n\nReport: "
          + Files.write(folder.resolve(name + ".html"), html.get().getBytes(StandardCharsets.UTF_8))
              .toUri();
    } catch (IOException | RuntimeException e) {
      return "\n\nThe report could not be written: " + e;
    }
  }

  public String writeTrace(String test, Trace trace) {
    try {
      Path file = Files.createDirectories(folder()).resolve(newName(test) + ".rep");
      trace.write(file);
      return "Trace: " + file.toUri();
    } catch (IOException | RuntimeException e) {
      return "The trace could not be written: " + e;
    }
  }

  public Path index() {
    return folder().resolve("index.html");
  }

  /** The caller holds the folder's lock. */
  public void writeIndex(RunResults results, ProjectFiles files) throws IOException {
    Instant date = Instant.now().truncatedTo(ChronoUnit.SECONDS);
    checkOwn();
    Path folder = Files.createDirectories(folder());
    files.addSources(results);
    SourcePage.deleteAll(folder);
    SourcePage.writeAll(folder, results, files);
    replace(folder.resolve(SUMMARY), SummaryJson.of(results, date));
    replace(folder.resolve(SARIF), Sarif.of(results, files));
    if (!results.sweep.log.isEmpty()) {
      replace(folder.resolve(SWEEP_LOG), results.sweep.log.text());
    }
    replace(index(), IndexPage.render(results, date));
  }

  private static void replace(Path file, String text) throws IOException {
    SharedFiles.replace(file, text.getBytes(StandardCharsets.UTF_8));
  }

  public void deleteIndex() throws IOException {
    checkOwn();
    for (String name : MARKS.keySet()) {
      Files.deleteIfExists(folder().resolve(name));
    }
    SourcePage.deleteAll(folder());
  }

  /** Refuses a folder in which something else has written a file of one of our names. */
  private void checkOwn() throws IOException {
    for (Map.Entry<String, Pattern> mark : MARKS.entrySet()) {
      Path file = folder().resolve(mark.getKey());
      if (Files.exists(file, NOFOLLOW_LINKS)
          && !(Files.isRegularFile(file, NOFOLLOW_LINKS) && hasMark(file, mark.getValue()))) {
        throw new FileAlreadyExistsException(
            file.toString(), null, "TinyHeap did not write this file, and will not replace it");
      }
    }
  }

  private static boolean hasMark(Path file, Pattern mark) throws IOException {
    try (Scanner text = new Scanner(file, StandardCharsets.ISO_8859_1)) {
      return text.findWithinHorizon(mark, 0) != null;
    }
  }

  public Path folder() {
    return configured
        .map(Path::of)
        .orElseGet(() -> buildFolder(testClass).resolve("tinyheap"))
        .toAbsolutePath()
        .normalize();
  }

  /** Looks for the build's output folder above a test's class file, then in the working folder. */
  public static Path buildFolder(Class<?> testClass) {
    CodeSource source = testClass.getProtectionDomain().getCodeSource();
    try {
      Path at = source == null ? null : Path.of(source.getLocation().toURI()).getParent();
      for (int up = 0;
          at != null && at.getFileName() != null && up < 3;
          up++, at = at.getParent()) {
        if (BUILD_FOLDERS.contains(at.getFileName().toString())) {
          return at;
        }
      }
    } catch (URISyntaxException | RuntimeException notAFile) {
      // The working folder will do.
    }
    return Path.of(
        Files.isDirectory(Path.of("build")) && !Files.isDirectory(Path.of("target"))
            ? "build"
            : "target");
  }
}
