package dev.tinyheap.compatibility;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Trace;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.platform.testkit.engine.EngineTestKit;

/**
 * Release 0.1.0 wrote the files in {@code fixtures/0.1.0} for {@link Cases}; only the folder in
 * their links was changed. Never write them again.
 */
class FixturesTest {
  private static final Path FIXTURES = Path.of("fixtures", "0.1.0");
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final Set<String> FREE_TEXT =
      Set.of(
          "failure",
          "description",
          "heading",
          "cutShort",
          "adapterProblems",
          "threads",
          "unwatchedThreads");

  @TempDir Path reports;

  @ParameterizedTest
  @CsvSource({
    "FIRST_FIT, 14240, 0.8933988764, 0.3381096638",
    "NEXT_FIT, 20304, 0.6265760441, 0.5867145559",
    "BEST_FIT, 16320, 0.7795343137, 0.3233891500",
    "WORST_FIT, 20400, 0.6236274510, 0.6668876611"
  })
  void theTraceReplays(
      Placement placement, long footprint, double utilization, double fragmentation)
      throws IOException {
    Replay.Result result = Trace.read(FIXTURES.resolve("traced.rep")).replay().of(placement);
    assertThat(result.peakFootprint()).isEqualTo(footprint);
    assertThat(result.utilization()).isCloseTo(utilization, within(1e-9));
    assertThat(result.fragmentation()).isCloseTo(fragmentation, within(1e-9));
  }

  @Test
  void theTraceIsStillWritten() throws IOException {
    assertThat(run("traced", ".rep"))
        .singleElement()
        .satisfies(
            trace -> assertThat(trace).hasSameTextualContentAs(FIXTURES.resolve("traced.rep")));
  }

  @ParameterizedTest
  @ValueSource(strings = {"everything", "passes", "sweep", "leakingSweep"})
  void everyFieldIsStillWritten(String name) throws IOException {
    JsonNode fixture = JSON.readTree(FIXTURES.resolve(name + ".json").toFile());
    List<JsonNode> written = new ArrayList<>();
    for (Path file : run(name, ".json")) {
      JsonNode json = JSON.readTree(file.toFile());
      if (Stream.of("kind", "test").allMatch(key -> fixture.get(key).equals(json.get(key)))) {
        written.add(json);
      }
    }
    assertThat(written).as("reports of the fixture's kind and test").hasSize(1);
    assertKept(name, "", fixture, written.get(0));
  }

  private static void assertKept(String path, String field, JsonNode old, JsonNode now) {
    assertThat(now.getNodeType()).as(path).isEqualTo(old.getNodeType());
    if (old.isObject()) {
      old.forEachEntry((key, value) -> assertKept(path + "." + key, key, value, now.path(key)));
    } else if (field.equals("stack")) {
      assertThat(frames(now)).as(path).isEqualTo(frames(old));
    } else if (old.isArray()) {
      assertThat(now).as(path).hasSameSizeAs(old);
      for (int i = 0; i < old.size(); i++) {
        assertKept(path + "[" + i + "]", field, old.get(i), now.get(i));
      }
    } else if (FREE_TEXT.contains(field)) {
      assertThat(now.asText()).as(path).isNotBlank();
    } else {
      assertThat(now.asText()).as(path).isEqualTo(old.asText());
    }
  }

  /** The cases' own frames, without what another compiler or JDK would change. */
  private static List<String> frames(JsonNode stack) {
    return stack
        .valueStream()
        .map(JsonNode::asText)
        .filter(frame -> frame.contains(Cases.class.getName()))
        .map(frame -> frame.replaceAll("[:$]\\d+", ""))
        .toList();
  }

  private List<Path> run(String name, String ending) throws IOException {
    Method method =
        Stream.of(Cases.class.getDeclaredMethods())
            .filter(each -> each.getName().equals(name))
            .findAny()
            .orElseThrow();
    EngineTestKit.engine("junit-jupiter")
        .selectors(selectMethod(Cases.class, method))
        .configurationParameter("tinyheap.report", "always")
        .configurationParameter("tinyheap.report.dir", reports.toString())
        .execute();
    try (Stream<Path> files = Files.list(reports)) {
      return files.filter(file -> file.toString().endsWith(ending)).toList();
    }
  }
}
