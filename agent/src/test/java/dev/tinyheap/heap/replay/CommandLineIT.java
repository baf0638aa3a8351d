package dev.tinyheap.heap.replay;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Replays traces with the packaged jar in fresh JVMs. */
class CommandLineIT {
  private static final String JAR = System.getProperty("agent.jar");
  private static final String JAVA =
      Path.of(System.getProperty("java.home"), "bin", "java").toString();

  @TempDir Path folder;

  private record Exit(int status, String output) {}

  private Exit run(String input, String... command) throws Exception {
    ProcessBuilder builder =
        new ProcessBuilder(command).directory(folder.toFile()).redirectErrorStream(true);
    builder.environment().remove("JAVA_TOOL_OPTIONS");
    Process process = builder.start();
    try (OutputStream in = process.getOutputStream()) {
      in.write(input.getBytes(UTF_8));
    }
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    return new Exit(process.waitFor(), output);
  }

  private void writeAllocations(String name, int count) throws IOException {
    try (Writer out = Files.newBufferedWriter(folder.resolve(name))) {
      for (int id = 0; id < count; id++) {
        out.write("a " + id + " 1008\n");
      }
    }
  }

  @Test
  void aTraceEndsAtItsHeadersCountWithAWarning() throws Exception {
    Exit exit = run("0\n1\n2\n1\na 0 96\nf 0\nf 7\n", JAVA, "-jar", JAR, "replay", "-");
    assertThat(exit.output)
        .contains("line 7: warning: the header says 2 operations", "standard input: 2 operations");
    assertThat(exit.status).isZero();
    assertThat(run("1\n2\na 0 96\nf 0\n\n", JAVA, "-jar", JAR, "replay", "-").output)
        .doesNotContain("warning");
  }

  @Test
  void aDashIsStandardInput() throws Exception {
    Exit exit = run("a 0 96\nf 0\n", JAVA, "-jar", JAR, "replay", "-");
    assertThat(exit.output).startsWith("standard input: 2 operations");
    assertThat(exit.status).isZero();
    assertThat(run("f 1\n", JAVA, "-jar", JAR, "replay", "-"))
        .isEqualTo(new Exit(1, "standard input, line 1: id 1 is not allocated.%n".formatted()));
    assertThat(run("", JAVA, "-jar", JAR, "replay", "-", "-"))
        .matches(twice -> twice.status == 2 && twice.output.contains("only once"));
  }

  @Test
  @EnabledOnOs({OS.LINUX, OS.MAC})
  void readsPipesLongerThanTheirBuffer() throws Exception {
    writeAllocations("piped.rep", 20_000);
    String script =
        """
        mkfifo named; cat piped.rep > named &
        cat piped.rep | "$0" -jar "$1" replay named <(cat piped.rep) /dev/stdin
        """;
    Exit exit = run("", "bash", "-c", script, JAVA, JAR);
    assertThat(exit.output.lines())
        .filteredOn(line -> line.endsWith(": 20,000 operations"))
        .hasSize(3);
    assertThat(exit.status).isZero();
  }

  @Test
  void aPolicyThatDoesNotFitFailsTheRunButKeepsTheTable() throws Exception {
    Files.writeString(
        folder.resolve("tight.rep"),
        "a 0 496\na 1 16\na 2 8000\na 3 16\nf 0\nf 2\na 4 496\na 5 8000\n");
    Exit exit = run("", JAVA, "-jar", JAR, "replay", "--max-size", "8608", "tight.rep");
    assertThat(exit.status).isOne();
    assertThat(exit.output)
        .containsPattern("BEST_FIT +\\| +8592 ")
        .contains("WORST_FIT does not fit. Operation 8 asks for 8000 bytes");
  }

  @Test
  void millionsOfLiveBlocksFitInASmallJavaHeap() throws Exception {
    writeAllocations("long.rep", 2_400_000);
    Exit exit = run("", JAVA, "-Xmx256m", "-jar", JAR, "replay", "long.rep");
    assertThat(exit.output)
        .startsWith("long.rep: 2,400,000 operations")
        .containsPattern("WORST_FIT \\| +2,457,6\\d\\d,\\d{3} \\| +98.4%");
    assertThat(exit.status).isZero();
  }

  @Test
  void aTraceTooLongForTheJavaHeapIsExplainedAndTheNextOneRuns() throws Exception {
    writeAllocations("long.rep", 600_000);
    writeAllocations("short.rep", 2);
    Exit exit = run("", JAVA, "-Xmx16m", "-jar", JAR, "replay", "long.rep", "short.rep");
    assertThat(exit.status).isOne();
    assertThat(exit.output)
        .startsWith("long.rep: the trace is too long for a Java heap of")
        .contains("-Xmx", "short.rep: 2 operations")
        .doesNotContain("OutOfMemoryError");
  }
}
