package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Sweeps small libraries in many styles, correct and faulty. */
class ShapesTest {
  @TempDir Path folder;

  private JsonNode sweep(List<Shape> shapes) throws IOException {
    SuiteRun run = Shape.compile(shapes, folder).run("tinyheap.sweep=true", "tinyheap.threads=ALL");
    System.out.println("Shapes: " + run);
    JsonNode summary = new ObjectMapper().readTree(run.reports().resolve("summary.json").toFile());
    assertThat(summary.at("/sweep/unswept")).isEmpty();
    assertThat(summary.at("/sweep/tests").asInt()).isPositive();
    assertThat(shapes)
        .isNotEmpty()
        .filteredOn(shape -> !shape.isJudgedRightIn(summary))
        .extracting(Shape::name)
        .isEmpty();
    return summary;
  }

  @ParameterizedTest
  @ValueSource(strings = {"leaks", "state", "styles", "hostile"})
  void eachGetsItsVerdict(String file) throws IOException {
    sweep(Shape.in(file));
  }

  @Test
  void aClientAndAServerOnStaticEventLoopsAreJudgedOnceTheyAreQuiet() throws IOException {
    JsonNode summary = sweep(Shape.in("loopback"));

    assertThat(summary.get("findings").findValuesAsText("title"))
        .containsExactly("Triples.answer leaks when an allocation fails");
    assertThat(summary.at("/sweep/suspects").findValuesAsText("blamed"))
        .singleElement()
        .asString()
        .startsWith("lib.Negates.channelRead");
  }
}
