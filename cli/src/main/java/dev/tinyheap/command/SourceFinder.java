package dev.tinyheap.command;

import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.SourceExcerpt;
import java.io.IOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Finds source files anywhere in a project. A test JVM looks only in the usual folders of the
 * modules whose classes it runs.
 */
final class SourceFinder extends SimpleFileVisitor<Path> {
  private final Map<String, List<Path>> byName = new HashMap<>();
  private final Path root;

  private SourceFinder(Path root) {
    this.root = root;
  }

  /** Gives each finding the best source that there is. */
  static void complete(RunResults results, Path root) throws IOException {
    List<RunResults.Tally> open =
        results.findings().stream().filter(SourceFinder::couldGain).toList();
    if (!open.isEmpty()) {
      SourceFinder sources = new SourceFinder(root);
      Files.walkFileTree(root, sources);
      for (RunResults.Tally tally : open) {
        SourceExcerpt.framesOf(tally.finding)
            .map(frame -> sources.find(frame, tally))
            .filter(Objects::nonNull)
            .findFirst()
            .ifPresent(source -> tally.source = source);
      }
    }
  }

  private static boolean couldGain(RunResults.Tally tally) {
    StackTraceElement blamed = tally.finding.blamed();
    return tally.source == null
        || (blamed != null && !tally.source.path().endsWith(String.valueOf(blamed.getFileName())));
  }

  /**
   * Of several modules that have such a file, one in which the finding was met is the likeliest.
   */
  private @Nullable SourceExcerpt find(StackTraceElement frame, RunResults.Tally tally) {
    String relative = SourceExcerpt.fileOf(frame);
    if (relative == null) {
      return null;
    }
    try {
      Path file =
          byName.getOrDefault(frame.getFileName(), List.of()).stream()
              .filter(each -> each.endsWith(relative))
              .sorted()
              .max(
                  Comparator.comparing(
                      each -> tally.modules.stream().anyMatch(root.relativize(each)::startsWith)))
              .orElse(null);
      return file == null ? null : SourceExcerpt.read(root, file, frame.getLineNumber());
    } catch (IOException | IllegalArgumentException unreadable) {
      return null;
    }
  }

  @Override
  public FileVisitResult preVisitDirectory(Path folder, BasicFileAttributes attributes) {
    String name = String.valueOf(folder.getFileName());
    return !folder.equals(root) && (name.startsWith(".") || name.equals("node_modules"))
        ? FileVisitResult.SKIP_SUBTREE
        : FileVisitResult.CONTINUE;
  }

  @Override
  public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) {
    String name = String.valueOf(file.getFileName());
    if (attributes.isRegularFile() && !name.endsWith(".class")) {
      byName.computeIfAbsent(name, unused -> new ArrayList<>()).add(file);
    }
    return FileVisitResult.CONTINUE;
  }

  @Override
  public FileVisitResult visitFileFailed(Path file, IOException unreadable) {
    return FileVisitResult.CONTINUE;
  }
}
