package dev.tinyheap.shapes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Sweeps small libraries in many styles, correct and faulty. The reports stay in {@code
 * target/shapes}.
 */
@Execution(ExecutionMode.CONCURRENT)
class ShapesTest {
  private static Path folder(String name) throws IOException {
    return Files.createTempDirectory(
            Files.createDirectories(Path.of("target", "shapes")), name + "-")
        .toAbsolutePath();
  }

  private static JsonNode sweep(String name, List<Shape> shapes, String flag) throws Exception {
    ShapeSuite suite = Shape.compile(shapes, folder(name));
    suite.run(ShapeSuite.SWEEP, "-XX:TieredStopAtLevel=1", flag);
    JsonNode summary = suite.summary();
    assertThat(shapes)
        .isNotEmpty()
        .filteredOn(shape -> !shape.isJudgedRightIn(summary))
        .extracting(Shape::name)
        .as("wrong in %s", suite.folder())
        .isEmpty();
    assertThat(summary.at("/sweep/unswept")).isEmpty();
    assertThat(summary.get("problems")).isEmpty();
    return summary;
  }

  private static JsonNode findingOf(String method, JsonNode summary) {
    return summary.get("findings").findParents("injected").stream()
        .filter(finding -> finding.get("title").asText().startsWith(method + " "))
        .findFirst()
        .orElseThrow();
  }

  @ParameterizedTest
  @ValueSource(strings = {"styles", "leaks state", "hostile", "blame"})
  void eachGetsItsVerdict(String files) throws Exception {
    List<Shape> shapes = Shape.in(files.split(" "));
    sweep(files, shapes.stream().filter(shape -> !shape.alone()).toList(), "-ea");
    for (Shape shape : shapes.stream().filter(Shape::alone).toList()) {
      sweep(shape.name(), List.of(shape), "-ea");
    }
  }

  @Test
  void otherErrorsTellTheirStory() throws Exception {
    JsonNode summary = sweep("errors", Shape.in("errors"), "-ea");

    JsonNode opens = findingOf("OpensAfterAlloc.<init>", summary);
    assertThat(opens.get("injected").asText()).isEqualTo("IO");
    assertThat(opens.get("message").asText())
        .containsSubsequence(
            "leaks when an I/O call fails",
            "RandomAccessFile.<init> was made to throw FileNotFoundException",
            "8 bytes leaked in 1 block. OpensAfterAlloc.<init> had this memory last");
    assertThat(findingOf("VisitorThrows.scan", summary).get("message").asText())
        .contains("callback was made to throw IOException");
    assertThat(summary.at("/sweep/suspects").findValuesAsText("injected"))
        .contains("CHECKED_THROW");
    assertThat(summary.at("/sweep/coverage").findParents("class"))
        .filteredOn(type -> type.get("class").asText().equals("lib.BothErrors"))
        .flatExtracting(type -> type.findValues("errors"))
        .extracting(JsonNode::toString)
        .containsExactly("[\"ALLOCATION\"]", "[\"IO\"]", "[\"ALLOCATION\"]");
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void nativeErrorCodes() throws Exception {
    assumeTrue(
        new ProcessBuilder("sh", "-c", "command -v cc").start().waitFor() == 0,
        "It needs a C compiler.");
    Path library = folder("codes").resolve("libcodes.so");
    Path include = Path.of(System.getProperty("java.home"), "include");
    assertThat(
            new ProcessBuilder(
                    "cc",
                    "-shared",
                    "-fPIC",
                    "-I" + include,
                    "-I" + include.resolve("linux"),
                    "-o",
                    library.toString(),
                    "src/test/resources/codes.c")
                .start()
                .waitFor())
        .isZero();

    JsonNode summary = sweep("native", Shape.in("native"), "-Dcodes.library=" + library);

    assertThat(findingOf("CheckedByHelper.<init>", summary).get("message").asText())
        .contains("Codes.begin was made to return -30790");
  }

  @Test
  void aClientAndAServerOnStaticEventLoopsAreJudgedOnceTheyAreQuiet() throws Exception {
    JsonNode summary = sweep("loopback", Shape.in("loopback"), "-ea");
    assertThat(summary.get("findings").findValuesAsText("title"))
        .containsExactly("Triples.answer leaks when an allocation fails");
    assertThat(summary.at("/sweep/suspects").findValuesAsText("blamed"))
        .singleElement()
        .asString()
        .startsWith("lib.Negates.channelRead");
  }
}
