package dev.tinyheap.core.source;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.heap.stack.FrameRules;
import java.io.File;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Finds a project's sources and its folders of compiled classes, with one walk when first asked.
 */
public final class ProjectFiles {
  /** Outside a build, the root is the working folder, which may be a whole disk. */
  private static final int MAX_ENTRIES = 500_000;

  private static final Pattern MAIN_CLASSES =
      Pattern.compile("(?!(.*/)?src/)(.*/)?(target/classes|build/classes/\\w+/main)");
  private static final Pattern SKIPPED =
      Pattern.compile("(.*/)?(\\.[^/]*|node_modules|buildSrc|target/test-classes)");
  private static final List<String> BUILD_FILES =
      List.of(
          "pom.xml",
          "build.gradle.kts",
          "build.gradle",
          "settings.gradle.kts",
          "settings.gradle",
          "build.xml");

  private final Path root;
  private final Map<String, List<Path>> sourcesByName = new HashMap<>();
  private final List<Path> classFolders = new ArrayList<>();
  private int entries;

  public ProjectFiles(Path root) {
    this.root = root;
  }

  /** Returns the main classes of all modules, also of those that no test JVM has seen. */
  public List<Path> classFolders() {
    walk();
    return classFolders.stream().sorted().toList();
  }

  /** Of several modules that have such a file, one of {@code modules} is preferred. */
  public Optional<SourceFile> sourceOf(
      String className, String fileName, Collection<String> modules) {
    walk();
    String wanted = SourceFile.packageOf(className);
    return sourcesByName.getOrDefault(fileName, List.of()).stream()
        .sorted(
            Comparator.comparing(
                    (Path file) ->
                        modules.stream().noneMatch(module -> nameOf(file).startsWith(module + "/")))
                .thenComparing(file -> nameOf(file).matches("(.*/)?(target|build)/.*"))
                .thenComparing(Comparator.naturalOrder()))
        .flatMap(file -> read(file).stream())
        .filter(source -> SourceFile.packageIn(source.lines()).equals(wanted))
        .findFirst();
  }

  /**
   * Shows each finding at the first of its frames that the project has the source of. If all are a
   * dependency's, the top of its test's file stands in, or else that of a build file.
   */
  public void addSources(RunResults results) {
    for (RunResults.Tally tally : results.findings()) {
      if (tally.source == null) {
        StackTraceElement test =
            new StackTraceElement(
                tally.testClass, "", tally.testClass.replaceAll(".*\\.|\\$.*", "") + ".java", 1);
        tally.source =
            Stream.of(
                    Stream.ofNullable(tally.finding.blamed()),
                    tally.finding.stack().stream(),
                    Stream.of(test))
                .flatMap(frames -> frames)
                .filter(frame -> frame.getLineNumber() > 0 && !FrameRules.isJdk(frame))
                .flatMap(
                    frame ->
                        sourceOf(
                            frame.getClassName(),
                            String.valueOf(frame.getFileName()),
                            tally.modules)
                            .filter(source -> frame.getLineNumber() <= source.lines().size())
                            .map(source -> source.around(frame.getLineNumber()))
                            .stream())
                .findFirst()
                .orElse(null);
      }
    }
  }

  /**
   * Names a file for a finding that has no source: the build file of its module, or of the project.
   */
  public String buildFileOf(Collection<String> modules) {
    return Stream.concat(modules.stream().map(module -> module + "/"), Stream.of(""))
        .flatMap(folder -> BUILD_FILES.stream().map(name -> folder + name))
        .filter(name -> new File(root.toFile(), name).isFile())
        .findFirst()
        .orElse(BUILD_FILES.get(0));
  }

  private Optional<SourceFile> read(Path file) {
    try {
      return Optional.of(
          new SourceFile(nameOf(file), SourceFile.linesOf(Files.readAllBytes(file))));
    } catch (IOException unreadable) {
      return Optional.empty();
    }
  }

  private String nameOf(Path file) {
    return root.relativize(file).toString().replace(File.separatorChar, '/');
  }

  private void walk() {
    if (entries == 0) {
      entries++;
      walk(root);
    }
  }

  private void walk(Path folder) {
    try (DirectoryStream<Path> children = Files.newDirectoryStream(folder)) {
      for (Path entry : children) {
        String name = String.valueOf(entry.getFileName());
        if (++entries > MAX_ENTRIES) {
          return;
        } else if (SourceFile.NAME.matcher(name).matches()
            && Files.isRegularFile(entry, NOFOLLOW_LINKS)) {
          sourcesByName.computeIfAbsent(name, unused -> new ArrayList<>()).add(entry);
        } else if (Files.isDirectory(entry, NOFOLLOW_LINKS)
            && !SKIPPED.matcher(nameOf(entry)).matches()) {
          if (MAIN_CLASSES.matcher(nameOf(entry)).matches()) {
            classFolders.add(entry);
          } else {
            walk(entry);
          }
        }
      }
    } catch (IOException | DirectoryIteratorException unreadable) {
      // A report is as good without the sources in there.
    }
  }
}
