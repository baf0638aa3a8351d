package dev.tinyheap.shapes;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Compiled shapes, whose tests run in a JVM of their own. */
record ShapeSuite(Path folder, List<String> classes) {
  static final List<String> SWEEP =
      List.of(
          "-javaagent:" + System.getProperty("command.jar"),
          "-Dtinyheap.sweep=true",
          "-Dtinyheap.threads=ALL");

  /** Returns what the JVM has printed. */
  String run(List<String> flags, String... more) throws IOException, InterruptedException {
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Dtinyheap.report.dir=reports",
                "-cp",
                String.join(
                    File.pathSeparator,
                    "test-classes",
                    "classes",
                    System.getProperty("java.class.path"))));
    command.addAll(flags);
    command.addAll(List.of(more));
    command.add(ShapeSuite.class.getName());
    command.addAll(classes);
    Process process =
        new ProcessBuilder(command).directory(folder.toFile()).redirectErrorStream(true).start();
    CompletableFuture.delayedExecutor(10, TimeUnit.MINUTES).execute(process::destroyForcibly);
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
    return output;
  }

  JsonNode summary() throws IOException {
    return new ObjectMapper().readTree(folder.resolve("reports/summary.json").toFile());
  }

  public static void main(String[] classes) {
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(Stream.of(classes).map(DiscoverySelectors::selectClass).toList())
                .build());
    System.exit(0); // A shape may leave threads running.
  }
}
