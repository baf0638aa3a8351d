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

  private static final List<String> CRASHES =
      List.of(
          "ListViewVector.startNewValue",
          "LargeListViewVector.startNewValue",
          "UnionListViewWriter.writeInt",
          "UnionLargeListViewWriter.writeInt",
          "UnionLargeListWriter.writeInt");

  private static ChildRun bare;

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
        .extracting(TestResult::name)
        .containsExactly("org.apache.arrow.vector.ipc.TestJSONFile.testSetStructLength()");
    assertThat(bare.passed().size()).isEqualTo(1123);
  }

  @Test
  void thirteenTestsLeak() {
    ChildRun watched = ThirdPartySuite.ARROW.run("tinyheap.suite=true");
    System.out.println("Arrow, watched: " + watched);
    var failedBare = bare.failed().stream().map(TestResult::id).toList();
    assertThat(watched.failed())
        .filteredOn(verdict -> !failedBare.contains(verdict.id()))
        .hasSize(13)
        .allSatisfy(verdict -> assertThat(verdict.message()).contains("TinyHeap", "leaked"));
    assertThat(watched.passed().size()).isEqualTo(bare.passed().size() - 13);
  }

  @Test
  void withABaselineOnlyALeakThatIsAddedFails(@TempDir Path folder) {
    String baseline = "tinyheap.baseline=" + folder.resolve("known.txt");
    ChildRun update =
        ThirdPartySuite.ARROW.run("tinyheap.suite=true", baseline, "tinyheap.baseline.update=true");

    ChildRun run =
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
        .extracting(TestResult::name)
        .containsExactly(Added.class.getName() + ".leaks()");
    assertThat(run.console()).contains("Findings: 1 new").doesNotContain("stale");
  }

  /** Names only the findings that follow a failed allocation. */
  private static List<String> namesOf(JsonNode summary, String kind) {
    return summary.get("findings").findParents("kind").stream()
        .filter(
            finding ->
                finding.get("kind").asText().equals(kind)
                    && finding.path("injected").asText().equals("ALLOCATION"))
        .map(finding -> finding.get("title").asText().split(" ", 2)[0])
        .toList();
  }

  private static JsonNode summaryOf(ChildRun run) throws IOException {
    return new ObjectMapper().readTree(run.reports().resolve("summary.json").toFile());
  }

  @Test
  void theSweepFindsTheKnownBugsAndTheOldBaselineExcusesItsOwn(@TempDir Path folder)
      throws IOException {
    Path baseline =
        Files.writeString(
            folder.resolve("known.txt"), ThirdPartySuite.resource("arrow-baseline-0.2.0.txt"));
    ChildRun swept =
        ThirdPartySuite.ARROW.run("tinyheap.sweep=true", "tinyheap.baseline=" + baseline);
    System.out.println("Arrow, swept: " + swept);
    JsonNode summary = summaryOf(swept);

    assertThat(swept.passed()).hasSameSizeAs(bare.passed());
    assertThat(namesOf(summary, "LEAK_ON_FAILURE")).containsExactlyInAnyOrderElementsOf(LEAKS);
    assertThat(namesOf(summary, "CRASH_ON_FAILURE")).containsExactlyInAnyOrderElementsOf(CRASHES);
    assertThat(summary.get("findings").findValuesAsText("injected"))
        .filteredOn(error -> !error.equals("ALLOCATION"))
        .containsExactly("IO", "IO");
    assertThat(swept.failed())
        .filteredOn(verdict -> verdict.name().startsWith(SWEEP))
        .hasSize(CRASHES.size() + 2);
    assertThat(summary.at("/sweep/suspects")).hasSize(11);
    assertThat(summary.get("staleBaselineEntries")).isEmpty();
  }

  @Test
  void theDebugAllocatorsLedgerHidesNoLeak() throws IOException {
    ChildRun swept =
        ThirdPartySuite.ARROW.run("tinyheap.sweep=true", "arrow.memory.debug.allocator=true");
    System.out.println("Arrow, swept with its debug allocator: " + swept);

    assertThat(namesOf(summaryOf(swept), "LEAK_ON_FAILURE"))
        .containsExactlyInAnyOrderElementsOf(LEAKS);
  }
}
