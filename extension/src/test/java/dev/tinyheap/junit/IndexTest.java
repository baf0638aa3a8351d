package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.report.ConsoleSummary;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.source.ProjectFiles;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the report of a whole run says, and in which order. */
class IndexTest {
  @TempDir Path folder;

  private final RunResults results = new RunResults();

  private void add(String title, long bytes, String module, StackTraceElement dropper) {
    RunResults.Tally tally =
        results.tallyOf(
            new Finding(
                title, Finding.Kind.LEAK, "UNSAFE", title, title, null, List.of(), bytes, dropper));
    tally.raise(RunResults.Standing.NEW);
    tally.modules.add(module);
    results.modules.add(module);
  }

  private Path index() throws IOException {
    ReportFolder reports =
        new ReportFolder(ReportFolder.When.ALWAYS, Optional.of(folder.toString()), getClass());
    reports.writeIndex(results, new ProjectFiles(folder));
    return reports.index();
  }

  @Test
  void aLibrarysFindingsComeFirstAndTheTestsAreFolded() throws IOException {
    StackTraceElement helper = new StackTraceElement("a.Fixtures", "table", "Fixtures.java", 7);
    add("large", 9000, "core", helper);
    add("medium", 800, "<io>", helper);
    add("small", 1, "core", null);

    assertThat(ConsoleSummary.of(results, ""))
        .containsSubsequence(
            "3 new",
            "In the code under test",
            "[core] small",
            "In the tests themselves",
            "[<io>, core] 2 findings caused at Fixtures.table(Fixtures.java:7)")
        .doesNotContain("medium");
    assertThat(index())
        .content()
        .containsSubsequence("[core] small", "2 findings caused at", "large", "medium")
        .doesNotContain("<io>");
    assertThat(Launch.summaryIn(folder).findValuesAsText("owner"))
        .containsExactly("LIBRARY", "TEST", "TEST");
  }

  @Test
  void onlyAWholeRunThatWatchedSomethingIsClean() throws IOException {
    assertThat(index()).content().contains("Nothing watched").doesNotContain("Clean");
    results.watchedTests = 1;
    assertThat(index()).content().contains("Clean");
    results.problems.add("A JVM died.");
    assertThat(index()).content().contains("Incomplete", "A JVM died.").doesNotContain("Clean");
  }

  @Test
  void theIndexSaysWhatItIs() throws IOException {
    JsonNode summary =
        Launch.of(folder, SuiteCases.Rendering.class, "tinyheap.suite=true", "tinyheap.size=4096")
            .summary();

    assertThat(folder.resolve("index.html"))
        .content()
        .containsPattern("TinyHeap [0-9.]+, 20..-..-.. ..:..:.. UTC")
        .contains("Modules: extension", "tinyheap.size=4096");
    assertThat(summary.at("/findings/0/modules/0").asText()).isEqualTo("extension");
    assertThat(summary.at("/findings/0/source/path").asText())
        .endsWith("src/test/java/dev/tinyheap/junit/SuiteCases.java");
  }
}
