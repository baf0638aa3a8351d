package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ArrowTest {
  private static final String SWEEP = "TinyHeapSweep.";
  private static final List<String> LEAKS =
      List.of(
          "VectorSchemaRoot.slice",
          "DenseUnionVector$TransferImpl.<init>",
          "StructVector.<init>",
          "StructVector.getTransferPair",
          "UnionVector$TransferImpl.<init>",
          "PromotableWriter.promoteToUnion",
          "DictionaryEncoder.decode",
          "DictionaryEncoder.encode",
          "ListSubfieldEncoder.decodeListSubField",
          "ListSubfieldEncoder.encodeListSubField",
          "StructSubfieldEncoder.decode",
          "StructSubfieldEncoder.encode",
          "ArrowFileReader.initialize",
          "ArrowStreamWriter.copyVector",
          "JsonFileReader.read",
          "JsonFileReader.readFromJsonIntoVector",
          "BaseTable.<init>",
          "Table.copy",
          "Table.slice");

  private static SuiteRun bare;

  static class Added {
    @Test
    void leaks() throws ReflectiveOperationException {
      // Through reflection, since only the child has Arrow. Tests of the baseline leak this way
      // too.
      Class<?> allocator = Class.forName("org.apache.arrow.memory.RootAllocator");
      allocator
          .getMethod("buffer", long.class)
          .invoke(allocator.getConstructor().newInstance(), 64);
    }
  }

  @BeforeAll
  static void runBare() {
    bare = ThirdPartySuite.ARROW.run();
    System.out.println("Arrow, bare: " + bare);
  }

  @Test
  void passesBare() {
    // That one opens a resource as a file, which cannot work from a jar.
    assertThat(bare.failed())
        .extracting(Verdict::name)
        .containsExactly("org.apache.arrow.vector.ipc.TestJSONFile.testSetStructLength()");
    assertThat(bare.passed().size()).isEqualTo(1123);
  }

  @Test
  void thirteenTestsLeak() {
    SuiteRun watched = ThirdPartySuite.ARROW.run("tinyheap.suite=true");
    System.out.println("Arrow, watched: " + watched);
    var failedBare = bare.failed().stream().map(Verdict::id).toList();
    assertThat(watched.failed())
        .filteredOn(verdict -> !failedBare.contains(verdict.id()))
        .hasSize(13)
        .allSatisfy(verdict -> assertThat(verdict.message()).contains("TinyHeap", "leaked"));
    assertThat(watched.passed().size()).isEqualTo(bare.passed().size() - 13);
  }

  @Test
  void withABaselineOnlyALeakThatIsAddedFails(@TempDir Path folder) {
    String baseline = "tinyheap.baseline=" + folder.resolve("known.txt");
    SuiteRun update =
        ThirdPartySuite.ARROW.run("tinyheap.suite=true", baseline, "tinyheap.baseline.update=true");

    SuiteRun run =
        ThirdPartySuite.ARROW
            .plus(Added.class)
            .run(
                "tinyheap.suite=true",
                baseline,
                "junit.jupiter.testmethod.order.default=" + MethodOrderer.Random.class.getName(),
                "junit.jupiter.execution.order.random.seed=1");

    assertThat(update.passed()).hasSameSizeAs(bare.passed());
    assertThat(run.passed()).hasSameSizeAs(bare.passed());
    assertThat(run.failed())
        .filteredOn(verdict -> verdict.message().contains("TinyHeap"))
        .extracting(Verdict::name)
        .containsExactly(Added.class.getName() + ".leaks()");
    assertThat(run.console()).contains("Findings: 1 new").doesNotContain("stale");
  }

  private static List<String> namesOf(JsonNode summary, String kind) {
    return summary.get("findings").findParents("kind").stream()
        .filter(finding -> finding.get("kind").asText().equals(kind))
        .map(finding -> finding.get("title").asText().split(" ", 2)[0])
        .toList();
  }

  private static JsonNode summaryOf(SuiteRun run) throws IOException {
    return new ObjectMapper().readTree(run.reports().resolve("summary.json").toFile());
  }

  @Test
  void theSweepFindsTheKnownBugsAndTheOldBaselineExcusesItsOwn(@TempDir Path folder)
      throws IOException {
    Path baseline =
        Files.writeString(
            folder.resolve("known.txt"), ThirdPartySuite.resource("arrow-baseline-0.2.0.txt"));
    SuiteRun swept =
        ThirdPartySuite.ARROW.run("tinyheap.sweep=true", "tinyheap.baseline=" + baseline);
    System.out.println("Arrow, swept: " + swept);
    JsonNode summary = summaryOf(swept);

    assertThat(swept.passed()).hasSameSizeAs(bare.passed());
    assertThat(namesOf(summary, "LEAK_ON_FAILURE")).containsExactlyInAnyOrderElementsOf(LEAKS);
    assertThat(
            swept.failed().stream()
                .map(Verdict::name)
                .filter(name -> name.startsWith(SWEEP))
                .map(name -> name.substring(SWEEP.length())))
        .containsExactlyInAnyOrderElementsOf(namesOf(summary, "CRASH_ON_FAILURE"))
        .contains("ListViewVector.startNewValue", "LargeListViewVector.startNewValue")
        .hasSizeLessThan(8);
    assertThat(summary.at("/sweep/suspects").findValuesAsText("message"))
        .anyMatch(
            message -> message.contains("promoteToUnion") && message.contains("The test failed"))
        .hasSizeLessThan(25);
    assertThat(summary.get("staleBaselineEntries")).isEmpty();
  }

  @Test
  void theDebugAllocatorsLedgerHidesNoLeak() throws IOException {
    SuiteRun swept =
        ThirdPartySuite.ARROW.run("tinyheap.sweep=true", "arrow.memory.debug.allocator=true");
    System.out.println("Arrow, swept with its debug allocator: " + swept);

    assertThat(namesOf(summaryOf(swept), "LEAK_ON_FAILURE"))
        .containsExactlyInAnyOrderElementsOf(LEAKS);
  }
}
