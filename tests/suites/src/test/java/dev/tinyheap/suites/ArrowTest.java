package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ArrowTest {
  private static final String SWEEP = "TinyHeapSweep.";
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

  @Test
  void theSweepFindsTheKnownBugs() {
    SuiteRun swept = ThirdPartySuite.ARROW.run("tinyheap.sweep=true");
    System.out.println("Arrow, swept: " + swept);

    assertThat(swept.passed()).hasSize(bare.passed().size() - 13);
    assertThat(
            swept.failed().stream()
                .map(Verdict::name)
                .filter(name -> name.startsWith(SWEEP))
                .map(name -> name.substring(SWEEP.length())))
        .doesNotHaveDuplicates()
        .contains(
            "VectorSchemaRoot.slice",
            "JsonFileReader.read",
            "PromotableWriter.promoteToUnion",
            "DictionaryEncoder.decode")
        .hasSizeLessThan(30);
  }
}
