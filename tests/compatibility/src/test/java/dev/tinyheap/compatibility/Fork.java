package dev.tinyheap.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/**
 * Test classes that have run in a JVM of their own, on this version or on an earlier release.
 *
 * @param started the unique id of each test that was started
 * @param failed that of each test or container that failed
 */
record Fork(List<String> started, List<String> failed, String output) {
  private static final String STARTED = "started: ";
  private static final String FAILED = "failed: ";

  static Fork onThisVersion(Path folder, List<Class<?>> classes, String... parameters)
      throws IOException, InterruptedException {
    return run(classPath(), folder, classes, parameters);
  }

  static Fork on(Release release, Path folder, List<Class<?>> classes, String... parameters)
      throws IOException, InterruptedException {
    Stream<File> libraries = classPath().filter(entry -> !entry.getName().startsWith("tinyheap"));
    return run(Stream.concat(release.jars().stream(), libraries), folder, classes, parameters);
  }

  private static Stream<File> classPath() {
    return Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .map(File::new);
  }

  private static Fork run(
      Stream<File> classPath, Path folder, List<Class<?>> classes, String... parameters)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    // A short-lived JVM is a third faster with these than when the agent attaches itself.
    command.add("-XX:TieredStopAtLevel=1");
    command.add("-XX:+UseSerialGC");
    List<File> entries = classPath.toList();
    entries.stream()
        .filter(entry -> entry.getName().startsWith("tinyheap-agent"))
        .forEach(agent -> command.add("-javaagent:" + agent));
    // What Netty asks for.
    command.add("-Dio.netty.noUnsafe=false");
    command.add("-Dtinyheap.report.dir=" + folder);
    Stream.of(parameters).forEach(parameter -> command.add("-D" + parameter));
    command.add("-cp");
    command.add(
        entries.stream().map(File::getPath).collect(Collectors.joining(File.pathSeparator)));
    command.add(Fork.class.getName());
    classes.forEach(type -> command.add(type.getName()));
    Path log = Files.createTempFile(folder, "output", ".txt");
    Process child =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      assertThat(child.waitFor(2, TimeUnit.MINUTES)).as("ended in time").isTrue();
    } finally {
      child.destroyForcibly();
    }
    String output = Files.readString(log);
    assertThat(child.exitValue()).as("%s", output).isZero();
    return new Fork(linesAfter(STARTED, output), linesAfter(FAILED, output), output);
  }

  private static List<String> linesAfter(String prefix, String output) {
    return output
        .lines()
        .filter(line -> line.startsWith(prefix))
        .map(line -> line.substring(prefix.length()))
        .toList();
  }

  /** A sweep's finding is a test of its own, which counts against every class. */
  boolean passed(Class<?> type) {
    String id = ":" + type.getName() + "]";
    assertThat(started).as("%s", output).anyMatch(test -> test.contains(id));
    return failed.stream()
        .noneMatch(test -> test.contains(id) || test.contains("[engine:tinyheap]"));
  }

  public static void main(String[] classes) {
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(Stream.of(classes).map(DiscoverySelectors::selectClass).toList())
                .build(),
            new TestExecutionListener() {
              @Override
              public void executionFinished(TestIdentifier node, TestExecutionResult result) {
                if (node.isTest()) {
                  System.out.println(STARTED + node.getUniqueId());
                }
                if (result.getStatus() == TestExecutionResult.Status.FAILED) {
                  System.out.println(FAILED + node.getUniqueId());
                  result.getThrowable().ifPresent(System.out::println);
                }
              }
            });
    System.exit(0); // A case may leave threads running.
  }
}
