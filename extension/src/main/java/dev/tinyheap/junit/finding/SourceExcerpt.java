package dev.tinyheap.junit.finding;

import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.Serializable;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The lines of source around a frame.
 *
 * @param firstLine the number of the first of them
 */
public record SourceExcerpt(int firstLine, List<String> lines) implements Serializable {
  private static final int AROUND = 3;

  /** Looks in {@code src/SET/LANGUAGE} of the working folder and of those above the classes. */
  public static @Nullable SourceExcerpt of(StackTraceElement frame, Class<?> testClass) {
    String file = frame.getFileName();
    if (file == null || frame.getLineNumber() <= 0 || !file.matches("[^/\\\\]+\\.\\w+")) {
      return null;
    }
    String type = frame.getClassName().replace('.', '/');
    String relative = type.substring(0, type.lastIndexOf('/') + 1) + file;
    try {
      for (Path project : projects(type, testClass)) {
        for (Path root : sourceRoots(project)) {
          if (Files.isRegularFile(root.resolve(relative))) {
            return read(root.resolve(relative), frame.getLineNumber());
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

  private static @Nullable SourceExcerpt read(Path file, int line) throws IOException {
    List<String> all =
        new String(Files.readAllBytes(file), StandardCharsets.UTF_8).lines().toList();
    int first = Math.max(1, line - AROUND);
    return line > all.size()
        ? null
        : new SourceExcerpt(
            first,
            all.subList(first - 1, Math.min(all.size(), line + AROUND)).stream()
                .map(text -> Text.shorten(text, 200))
                .toList());
  }
}
