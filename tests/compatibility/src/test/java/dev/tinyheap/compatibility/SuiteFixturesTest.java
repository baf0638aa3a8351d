package dev.tinyheap.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Each release wrote the files in its folder of {@code fixtures}: the baseline in a sweep of {@link
 * SuiteCases}, and the summary in a second sweep with that baseline. Never write them again.
 */
@ParameterizedClass
@ValueSource(strings = {"0.2.0", "0.3.0"})
class SuiteFixturesTest {

  private static final ObjectMapper JSON = new ObjectMapper();

  /** Of these only the form must stay: wording, and how a sweep goes about its work. */
  private static final Set<String> MAY_DIFFER =
      Set.of(
          "title",
          "message",
          "notices",
          "sweep",
          "tinyheap",
          "date",
          "settings",
          "pages",
          "id",
          "source",
          "baselineEntries");

  @TempDir static Path reports;
  private static Fork run;
  private static JsonNode summary;

  @Parameter String release;

  private static Path fixture(String release, String name) {
    return Path.of("fixtures", release, name).toAbsolutePath();
  }

  @BeforeParameterizedClassInvocation
  static void sweepWithTheOldBaseline(String release) throws IOException, InterruptedException {
    run =
        Fork.onThisVersion(
            reports,
            List.of(SuiteCases.class),
            "tinyheap.sweep=true",
            "tinyheap.leakWaitMillis=0",
            "tinyheap.baseline=" + fixture(release, "baseline.txt"));
    summary = JSON.readTree(reports.resolve("summary.json").toFile());
  }

  @Test
  void eachEntryOfTheBaselineStillExcusesItsFinding() {
    assertThat(run.failed()).as("%s", run.output()).isEmpty();
    assertThat(summary.get("findings"))
        .isNotEmpty()
        .allMatch(each -> each.get("known").asBoolean());
    assertThat(summary.get("staleBaselineEntries")).isEmpty();
  }

  @Test
  void theSummaryStillSaysAllThatItSaid() throws IOException {
    assertKept("", true, JSON.readTree(fixture(release, "summary.json").toFile()), summary);
  }

  @Test
  void theSummaryCanStillBeMerged(@TempDir Path merged) throws IOException, InterruptedException {
    Process merge =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-jar",
                "../../cli/target/tinyheap.jar",
                "merge",
                "-Dtinyheap.report.dir=" + merged,
                fixture(release, "summary.json").toString())
            .inheritIO()
            .start();

    assertThat(merge.waitFor()).isZero();
    assertKept(
        "",
        true,
        JSON.readTree(fixture(release, "summary.json").toFile()),
        JSON.readTree(merged.resolve("summary.json").toFile()));
  }

  /** Objects may gain fields, and lists may change their order. */
  private static void assertKept(String field, boolean exact, JsonNode old, JsonNode now) {
    assertThat(now.getNodeType()).as(field).isEqualTo(old.getNodeType());
    if (old.isObject()) {
      old.forEachEntry(
          (key, value) ->
              assertKept(key, exact && !MAY_DIFFER.contains(key), value, now.path(key)));
    } else if (old.isArray()) {
      // The JDK's frames differ from one JDK to the next.
      old.valueStream()
          .filter(each -> !each.asText().matches("(java|jdk|sun)\\..*"))
          .forEach(
              each -> assertThat(now).anySatisfy(other -> assertKept(field, exact, each, other)));
    } else if (exact) {
      assertThat(now.asText()).as(field).isEqualTo(old.asText());
    }
  }
}
