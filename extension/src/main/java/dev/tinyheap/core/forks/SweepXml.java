package dev.tinyheap.core.forks;

import dev.tinyheap.core.report.SharedFiles;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Surefire names an XML file after its tests' class, so each fork's {@code TinyHeapSweep} would
 * replace the last. The forks therefore take turns, and each moves the file that it finds aside.
 */
public final class SweepXml {
  /** A fork's arguments: a folder, the time at which the build began, and a file of settings. */
  private static final Pattern FORK =
      Pattern.compile(
          "(?:surefirebooter\\S*\\.jar|ForkedBooter) (.+) (\\S+-jvmRun)[0-9]+ (surefire\\S+)");

  private static final Pattern TEST = Pattern.compile("<testcase name=\"[^\"]*\"");
  private static final String NAME = "TEST-TinyHeapSweep";
  private static final String ASIDE = NAME + "-fork";

  /** Maven writes the file a moment after it is told of the tests, or never if XML is off. */
  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(5);

  private final Path folder;
  private final String build;

  private SweepXml(Path folder, String build) {
    this.folder = folder;
    this.build = build;
  }

  /** Runs code that reports the class {@code TinyHeapSweep} to the build. */
  public static void keepingOtherForks(Runnable report) {
    boolean[] reported = {false};
    Runnable once =
        () -> {
          reported[0] = true;
          report.run();
        };
    try {
      Matcher fork = FORK.matcher(System.getProperty("sun.java.command", ""));
      Path folder = fork.find() ? reportsOf(Path.of(fork.group(1), fork.group(3))) : null;
      if (folder != null) {
        SharedFiles.locked(
            Path.of(fork.group(1), "tinyheap.lock"),
            () -> new SweepXml(folder, fork.group(2)).around(once));
      }
    } catch (IOException | InvalidPathException e) {
      System.err.println("TinyHeap: " + NAME + ".xml may lack the findings of other forks: " + e);
    }
    if (!reported[0]) {
      report.run();
    }
  }

  private static @Nullable Path reportsOf(Path settings) throws IOException {
    Properties properties = new Properties();
    try (InputStream in = Files.newInputStream(settings)) {
      properties.load(in);
    }
    String folder = properties.getProperty("reportsDirectory");
    return folder == null ? null : Files.createDirectories(Path.of(folder));
  }

  private void around(Runnable report) throws IOException {
    for (Path file : files(NAME)) {
      if (isAside(file) && Files.getLastModifiedTime(file).toInstant().isBefore(startOfMaven())) {
        Files.delete(file);
      } else if (!isAside(file) && !testsIn(file).isEmpty()) {
        Files.move(file, freeName());
      }
    }
    report.run();
    Set<String> written = awaitTests();
    // Surefire repeats what the same fork has reported before.
    for (Path file : files(ASIDE)) {
      Set<String> earlier = testsIn(file);
      if (!earlier.isEmpty() && written.containsAll(earlier)) {
        Files.delete(file);
      }
    }
  }

  private Set<String> awaitTests() throws IOException {
    for (long start = System.nanoTime(); System.nanoTime() - start < PATIENCE_NANOS; ) {
      for (Path file : files(NAME)) {
        Set<String> tests = isAside(file) ? Set.of() : testsIn(file);
        if (!tests.isEmpty()) {
          return tests;
        }
      }
      LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
    }
    return Set.of();
  }

  private Path freeName() {
    for (int number = 1; ; number++) {
      Path file = folder.resolve(ASIDE + number + ".xml");
      if (!Files.exists(file)) {
        return file;
      }
    }
  }

  private List<Path> files(String prefix) throws IOException {
    List<Path> files = new ArrayList<>();
    try (DirectoryStream<Path> found = Files.newDirectoryStream(folder, prefix + "*.xml")) {
      found.forEach(files::add);
    }
    return files;
  }

  private static boolean isAside(Path file) {
    return file.getFileName().toString().startsWith(ASIDE);
  }

  /** Returns none unless the file is whole, and has this build's name among its properties. */
  private Set<String> testsIn(Path file) throws IOException {
    String xml = new String(Files.readAllBytes(file), StandardCharsets.UTF_8);
    return xml.contains(build) && xml.strip().endsWith("</testsuite>")
        ? TEST.matcher(xml).results().map(MatchResult::group).collect(Collectors.toSet())
        : Set.of();
  }

  /** Surefire starts a fork through a shell, which may or may not stay in between. */
  private static Instant startOfMaven() {
    return Stream.iterate(
            ProcessHandle.current().parent(),
            Optional::isPresent,
            process -> process.flatMap(ProcessHandle::parent))
        .map(process -> process.orElseThrow().info())
        .filter(info -> info.command().orElse("").matches(".*javaw?(\\.exe)?"))
        .findFirst()
        .flatMap(ProcessHandle.Info::startInstant)
        .orElse(Instant.MIN);
  }
}
