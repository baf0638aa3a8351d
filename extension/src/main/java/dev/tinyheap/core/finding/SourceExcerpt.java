package dev.tinyheap.core.finding;

import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import java.io.File;
import java.io.IOException;
import java.io.Serializable;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The lines of source around a frame.
 *
 * @param path the file, relative to the build's root, with slashes
 * @param line the frame's
 * @param firstLine the number of the first of the lines
 */
public record SourceExcerpt(String path, int line, int firstLine, List<String> lines)
    implements Serializable {
  private static final int AROUND = 3;

  /**
   * Finds the first of a finding's frames that the project has the source of. If all are a
   * dependency's, the top of the test's file stands in.
   */
  public static @Nullable SourceExcerpt of(Finding finding, Class<?> testClass, Path root) {
    String test = testClass.getName().replaceFirst("\\$.*", "");
    StackTraceElement top =
        new StackTraceElement(test, "", test.substring(test.lastIndexOf('.') + 1) + ".java", 1);
    return Stream.concat(framesOf(finding), Stream.of(top))
        .map(frame -> find(frame, testClass, root))
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  /** Returns the frames at which a finding could be shown, the best first. */
  public static Stream<StackTraceElement> framesOf(Finding finding) {
    return Stream.concat(Stream.ofNullable(finding.blamed()), finding.stack().stream())
        .filter(frame -> !FrameRules.isJdk(frame));
  }

  /** Returns where a frame's file lies below a source folder, or null if it names no line. */
  public static @Nullable String fileOf(StackTraceElement frame) {
    String file = frame.getFileName();
    if (file == null || frame.getLineNumber() <= 0 || !file.matches("[^/\\\\]+\\.\\w+")) {
      return null;
    }
    String type = frame.getClassName().replace('.', '/');
    return type.substring(0, type.lastIndexOf('/') + 1) + file;
  }

  /** Looks in {@code src/SET/LANGUAGE} of the working folder and of those above the classes. */
  private static @Nullable SourceExcerpt find(
      StackTraceElement frame, Class<?> testClass, Path root) {
    String relative = fileOf(frame);
    if (relative == null) {
      return null;
    }
    try {
      for (Path project : projects(frame.getClassName().replace('.', '/'), testClass)) {
        for (Path sources : sourceRoots(project)) {
          if (Files.isRegularFile(sources.resolve(relative))) {
            return read(root, sources.resolve(relative), frame.getLineNumber());
          }
        }
      }
    } catch (IOException | URISyntaxException | RuntimeException unreadable) {
      // A finding is as good without its source.
    }
    return null;
  }

  private static Set<Path> projects(String type, Class<?> testClass) throws URISyntaxException {
    Set<Path> projects = new LinkedHashSet<>();
    java.net.URL url = testClass.getResource("/" + type + ".class");
    String location = url == null ? "" : url.toString().replaceFirst("^jar:(.*)!/.*", "$1");
    if (location.startsWith("file:")) {
      for (Path at = Path.of(new java.net.URI(location));
          at.getParent() != null;
          at = at.getParent()) {
        if (at.endsWith("target") || at.endsWith("build") || at.endsWith("out")) {
          projects.add(at.getParent());
        }
      }
    }
    projects.add(Path.of("").toAbsolutePath());
    return projects;
  }

  private static List<Path> sourceRoots(Path project) throws IOException {
    if (!Files.isDirectory(project.resolve("src"))) {
      return List.of(project);
    }
    try (Stream<Path> folders = Files.walk(project.resolve("src"), 2)) {
      return folders.filter(Files::isDirectory).sorted().toList();
    }
  }

  public static @Nullable SourceExcerpt read(Path root, Path file, int line) throws IOException {
    List<String> all =
        new String(Files.readAllBytes(file), StandardCharsets.UTF_8).lines().toList();
    int first = Math.max(1, line - AROUND);
    return line > all.size()
        ? null
        : new SourceExcerpt(
            root.relativize(file).toString().replace(File.separatorChar, '/'),
            line,
            first,
            all.subList(first - 1, Math.min(all.size(), line + AROUND)).stream()
                .map(text -> Text.shorten(text, 200))
                .toList());
  }
}
