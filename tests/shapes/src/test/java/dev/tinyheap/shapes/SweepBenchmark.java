package dev.tinyheap.shapes;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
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
  void printsHowItGrows(int tests, @TempDir Path folder) throws Exception {
    List<Shape> shapes = new ArrayList<>();
    for (int type = 0; type < tests / TESTS_A_CLASS; type++) {
      String name = "Part" + type;
      shapes.add(
          new Shape(
              name,
              Shape.Verdict.CLEAN,
              false,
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
    assertThat(timed(tests + " tests", Shape.compile(shapes, folder), ShapeSuite.SWEEP, "-Xmx256m"))
        .contains("0 new", "0 not tried");
  }

  /** Each test has a server and a client of its own, and waits in vain after most failures. */
  @Test
  void printsClientsAndServersWithFourWorkers(@TempDir Path folder) throws Exception {
    List<Shape> loopback = Shape.in("loopback");
    Shape model =
        loopback.stream().filter(shape -> shape.name().equals("Doubles")).findFirst().orElseThrow();
    List<Shape> shapes = new ArrayList<>(List.of(loopback.get(0)));
    for (int i = 0; i < 40; i++) {
      String name = "Service" + i;
      shapes.add(
          new Shape(
              name,
              Shape.Verdict.CLEAN,
              false,
              model.library().replace("Doubles", name),
              model.test().replace("Doubles", name)));
    }
    ShapeSuite suite = Shape.compile(shapes, folder);
    timed("bare", suite, List.of(), "-ea");
    for (int workers : List.of(1, 4)) {
      assertThat(
              timed(
                  workers + " workers",
                  suite,
                  ShapeSuite.SWEEP,
                  "-Dtinyheap.sweep.workers=" + workers))
          .contains("0 new");
    }
  }

  private static String timed(String name, ShapeSuite suite, List<String> flags, String flag)
      throws Exception {
    long start = System.nanoTime();
    String output = suite.run(flags, flag);
    System.out.printf(
        Locale.ROOT,
        "| %s | %.1f s | %s%n",
        name,
        (double) (System.nanoTime() - start) / 1e9,
        output.lines().filter(line -> line.contains("Swept")).findFirst().orElse(""));
    return output;
  }

  private static String repeat(String template, int times) {
    return IntStream.range(0, times)
        .mapToObj(i -> template.replace("#", Integer.toString(i)))
        .collect(Collectors.joining());
  }
}
