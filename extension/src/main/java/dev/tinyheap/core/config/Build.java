package dev.tinyheap.core.config;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.report.ReportFolder;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What a test JVM can tell about the build that has started it. */
public final class Build {
  /** Surefire and Failsafe each give their forks the time at which they first ran in a build. */
  private static final Pattern SUREFIRE = Pattern.compile(" (\\S+)-jvmRun[0-9]+ surefire");

  private static final String GRADLE_WORK = "org.gradle.internal.worker.tmpdir";

  private Build() {}

  /** Tells whether a build tool has started this JVM, and so may start others. */
  public static boolean isFork() {
    return surefire().find() || System.getProperty(GRADLE_WORK) != null;
  }

  /** Returns what the forks of one build have in common, or "". */
  public static String id() {
    Matcher surefire = surefire();
    return surefire.find() ? mavenProcess().orElse(surefire.group(1)) : gradleTask();
  }

  /** Returns the folder that paths in reports are relative to. */
  public static Path root() {
    return CommandRun.current()
        .map(CommandRun::root)
        .or(
            () ->
                Optional.ofNullable(System.getenv("MAVEN_PROJECTBASEDIR"))
                    .filter(unused -> surefire().find())
                    .map(Path::of))
        .or(Build::gradleRoot)
        .orElse(Path.of(""))
        .toAbsolutePath()
        .normalize();
  }

  private static Optional<Path> gradleRoot() {
    return Stream.iterate(
            Path.of("").toAbsolutePath(),
            folder -> folder != null && System.getProperty(GRADLE_WORK) != null,
            Path::getParent)
        .filter(
            folder ->
                Stream.of("settings.gradle", "settings.gradle.kts")
                    .map(folder::resolve)
                    .anyMatch(Files::exists))
        .findFirst();
  }

  public static String moduleOf(Class<?> testClass) {
    return moduleAt(folderOf(testClass));
  }

  /** Returns the folder of a test's module. */
  static Path folderOf(Class<?> testClass) {
    return requireNonNull(ReportFolder.buildFolder(testClass).toAbsolutePath().getParent());
  }

  /** Names a module by its path below the root, and the root by its own name. */
  public static String moduleAt(Path folder) {
    Path root = root();
    Path name =
        folder.startsWith(root) && !folder.equals(root)
            ? root.relativize(folder)
            : folder.getFileName();
    return name == null ? "/" : name.toString().replace(File.separatorChar, '/');
  }

  private static Matcher surefire() {
    return SUREFIRE.matcher(System.getProperty("sun.java.command", ""));
  }

  /** A shell may stand between Maven and its fork. Maven's daemon runs many builds. */
  private static Optional<String> mavenProcess() {
    Optional<ProcessHandle> parent = ProcessHandle.current().parent();
    return parent
        .filter(Build::isJava)
        .or(() -> parent.flatMap(ProcessHandle::parent).filter(Build::isJava))
        .filter(maven -> !maven.info().commandLine().orElse("").contains("-Dmvnd."))
        .flatMap(
            maven -> maven.info().startInstant().map(start -> maven.pid() + " since " + start));
  }

  private static boolean isJava(ProcessHandle process) {
    return process.info().command().orElse("").matches(".*[/\\\\]javaw?(\\.exe)?");
  }

  /** Gradle makes a test task's folder of results anew before it starts the task's first worker. */
  private static String gradleTask() {
    try {
      Path work = Path.of(System.getProperty(GRADLE_WORK, "")); // build/tmp/TASK/work
      Path task = requireNonNull(work.getParent());
      Path results =
          task.resolve("../../test-results").resolve(task.getFileName()).resolve("binary");
      return Files.getLastModifiedTime(results).toString();
    } catch (IOException | RuntimeException notGradle) {
      return "";
    }
  }
}
