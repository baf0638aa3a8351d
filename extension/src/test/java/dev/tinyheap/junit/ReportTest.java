package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tinyheap.heap.Trace;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReportTest {
  @TempDir Path folder;

  private static JsonNode jsonBeside(Path page) throws IOException {
    return new ObjectMapper()
        .readTree(
            page.resolveSibling(page.getFileName().toString().replace(".html", ".json")).toFile());
  }

  private List<String> extensions() throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files
          .map(file -> file.getFileName().toString().replaceAll(".*\\.", ""))
          .sorted()
          .toList();
    }
  }

  @Test
  void thePageTellsTheStoryVerdictFirst() throws IOException {
    assertThat(Files.readString(ReportCases.page("everything", folder)))
        .containsSubsequence(
            "Failed",
            "777 bytes leaked",
            "Memory errors",
            "freed 64-byte block",
            "Leaks by",
            Native.markedLine(),
            "Allocation 4 (5 bytes",
            "The heap at the end",
            "\u2717 80<",
            "Live bytes")
        .doesNotContain("http:", "https:");
  }

  @Test
  void anErrorThatWasThrownIsToldOnce() throws IOException {
    assertThat(Files.readString(ReportCases.page("overflows", folder)))
        .containsOnlyOnce("accessed on thread")
        .contains("\u2717 64<")
        .doesNotContain("How the test failed");
  }

  @Test
  void aFullHeapIsDrawnAsItWasThen() throws IOException {
    assertThat(Files.readString(ReportCases.page("full", folder)))
        .containsSubsequence("a request for 500 bytes was refused", "tile live", ">600<");
  }

  /** These are the fields of version 1. They must never change. */
  @Test
  void theJsonHasTheSameFindings() throws IOException {
    JsonNode json = jsonBeside(ReportCases.page("everything", folder));
    assertThat(
            Stream.of(
                    "/version",
                    "/kind",
                    "/test",
                    "/verdict",
                    "/leakedBytes",
                    "/leakedBlocks",
                    "/leaks/0/bytes",
                    "/leaks/0/blocks",
                    "/leaks/0/collected",
                    "/leaks/0/api",
                    "/errors/0/kind",
                    "/errors/0/stacks/1/event",
                    "/injectedCount",
                    "/injected/0/allocation",
                    "/injected/0/bytes",
                    "/heap/allocations",
                    "/heap/peakBytes")
                .map(path -> json.at(path).asText()))
        .containsExactly(
            "1",
            "test",
            "ReportCases > everything()",
            "failed",
            "777",
            "1",
            "777",
            "1",
            "0",
            "UNSAFE",
            "USE_AFTER_FREE",
            "freed",
            "1",
            "4",
            "5",
            "3",
            "2841");
    assertThat("at " + json.at("/leaks/0/stack/0").asText()).isEqualTo(Native.markedLine());
  }

  @Test
  void aSweepGetsOnePage() throws IOException {
    Path page = ReportCases.page("sweep", folder);
    assertThat(extensions()).containsExactly("html", "json");
    assertThat(Files.readString(page)).contains("2 of 8 runs failed");
    assertThat(jsonBeside(page).findValuesAsText("outcome"))
        .containsExactly(
            "NOTHING_INJECTED",
            "RECOVERED",
            "PROPAGATED",
            "PROPAGATED",
            "PROPAGATED",
            "LEAKED",
            "LEAKED",
            "NOTHING_INJECTED");
    assertThat(jsonBeside(page).at("/runs/5/findings/leakedBytes").asLong()).isEqualTo(16);
  }

  @Test
  void usersTextStaysText() throws IOException {
    Path page = ReportCases.page("hostile", folder);
    assertThat(page).hasParent(folder);
    assertThat(Files.readString(page)).doesNotContain("<script>document", "<img");
    assertThat(jsonBeside(page).at("/leaks/0/threads/0").asText())
        .isEqualTo(ReportCases.HOSTILE.replace('\ud800', '?'));
  }

  @ParameterizedTest
  @ValueSource(strings = {"huge", "manySites"})
  void aLargePageIsAggregatedAndSaysSo(String name) throws IOException {
    assertThat(Files.readString(ReportCases.page(name, folder)))
        .contains("Aggregated")
        .hasSizeLessThan(2_000_000);
  }

  @Test
  void equalTestsDoNotOverwriteEachOther() {
    assertThat(ReportCases.page("everything", folder))
        .isNotEqualTo(ReportCases.page("everything", folder))
        .exists();
  }

  @ParameterizedTest
  @CsvSource({"passes,failures,rep", "passes,always,html json rep", "everything,never,''"})
  void aParameterSaysWhen(String name, String when, String files) throws IOException {
    Run.one(ReportCases.class, name, "tinyheap.report=" + when, "tinyheap.report.dir=" + folder);
    assertThat(String.join(" ", extensions())).isEqualTo(files);
  }

  @Test
  void aTestsTraceCanBeReadBack() throws IOException {
    String entry =
        Run.one(ReportCases.class, "passes", "tinyheap.report.dir=" + folder)
            .entries("tinyheap.trace")
            .get(0);
    assertThat(Trace.read(Path.of(URI.create(entry.replace("Trace: ", "")))).operations())
        .isEqualTo(2);
  }

  @Test
  void byDefaultItGoesToTheBuildsFolder() {
    assertThat(Run.one(ReportCases.class, "everything", "tinyheap.report=failures").message())
        .contains("Report: " + Path.of("target", "tinyheap").toUri());
  }

  @Test
  void anUnwritableFolderChangesNoVerdict() throws IOException {
    String[] blocked = {
      "tinyheap.report=always", "tinyheap.report.dir=" + Files.createFile(folder.resolve("file"))
    };
    assertThat(Run.one(ReportCases.class, "everything", blocked).message())
        .contains("777 bytes leaked", "The report could not be written");
    Run.one(ReportCases.class, "passes", blocked).assertPassed(1);
  }
}
