package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Times sweeps of generated suites. Surefire runs it only if it is named. */
class SweepBenchmark {
  private static final int TESTS_A_CLASS = 50;

  /** Each test has a library method of its own, with two allocations. */
  @ParameterizedTest
  @ValueSource(ints = {1000, 10_000})
  void printsHowItGrows(int tests, @TempDir Path folder) throws IOException {
    List<Shape> shapes = new ArrayList<>();
    for (int type = 0; type < tests / TESTS_A_CLASS; type++) {
      String name = "Part" + type;
      shapes.add(
          new Shape(
              name,
              "correct",
              "public class "
                  + name
                  + " {\n"
                  + repeat(
                      "public static void work#() { try (Buf a = new Buf(8);\nBuf b = new Buf(8)) {} }\n",
                      TESTS_A_CLASS)
                  + "}",
              repeat("@Test void t#() { " + name + ".work#(); }\n", TESTS_A_CLASS)));
    }
    // The worker gets this limit too, so neither JVM's memory can grow much.
    SuiteRun run = Shape.compile(shapes, folder).withFlag("-Xmx256m").run("tinyheap.sweep=true");

    assertThat(run.failed()).isEmpty();
    assertThat(run.console()).contains("0 not tried");
    run.console()
        .lines()
        .filter(line -> line.contains("Swept"))
        .forEach(line -> System.out.println("| " + run + " |" + line));
  }

  /** Each test has a server and a client of its own, and waits in vain after most failures. */
  @Test
  void printsClientsAndServersWithFourWorkers(@TempDir Path folder) throws IOException {
    List<Shape> loopback = Shape.in("loopback");
    Shape model =
        loopback.stream().filter(shape -> shape.name().equals("Doubles")).findFirst().orElseThrow();
    List<Shape> shapes = new ArrayList<>(List.of(loopback.get(0)));
    for (int i = 0; i < 40; i++) {
      String name = "Service" + i;
      shapes.add(
          new Shape(
              name,
              "correct",
              model.library().replace("Doubles", name),
              model.test().replace("Doubles", name)));
    }
    ThirdPartySuite suite = Shape.compile(shapes, folder);

    System.out.println("| bare | " + suite.run());
    for (int workers : List.of(1, 4)) {
      SuiteRun run =
          suite.run(
              "tinyheap.sweep=true", "tinyheap.threads=ALL", "tinyheap.sweep.workers=" + workers);
      assertThat(run.failed()).isEmpty();
      System.out.println("| " + workers + " workers | " + run);
    }
  }

  private static String repeat(String template, int times) {
    return IntStream.range(0, times)
        .mapToObj(i -> template.replace("#", Integer.toString(i)))
        .collect(Collectors.joining());
  }
}
