package dev.tinyheap.core.config;

import dev.tinyheap.heap.stack.FramePatterns;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The value of {@code tinyheap.exclude}: patterns of tests, and folders of modules. */
public record Exclusions(@Nullable FramePatterns tests, List<Path> modules) {
  public static final String NAME = "tinyheap.exclude";

  /** A plain word may be a class as well as a folder, and then counts as both. */
  public static Exclusions of(Parameters parameters) {
    List<String> patterns = new ArrayList<>();
    List<Path> modules = new ArrayList<>();
    for (String item : parameters.list(NAME)) {
      File folder =
          new File(item).isAbsolute() ? new File(item) : new File(Build.root().toFile(), item);
      if (folder.isDirectory()) {
        modules.add(folder.toPath().normalize());
      } else if (item.matches(".*[/\\\\].*")) {
        throw Parameters.refuse(NAME, "patterns of tests, or folders in " + Build.root(), item);
      }
      if (!folder.isDirectory() || item.matches("\\w+")) {
        patterns.add(item);
      }
    }
    return new Exclusions(Parameters.patterns(NAME, patterns), modules);
  }

  public boolean coversModule(Path folder) {
    return modules.stream().anyMatch(folder::startsWith);
  }

  public boolean covers(Class<?> testClass, String method) {
    return matches(testClass, method)
        || (!modules.isEmpty() && coversModule(Build.folderOf(testClass)));
  }

  private boolean matches(@Nullable Class<?> type, String method) {
    return tests != null
        && type != null
        && (tests.matchAny(List.of(new StackTraceElement(type.getName(), method, null, -1)))
            || matches(type.getEnclosingClass(), ""));
  }
}
