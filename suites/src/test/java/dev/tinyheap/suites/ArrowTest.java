package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ArrowTest {
  private static SuiteRun bare;

  static class Added {
    @Test
    void leaks() {
      ByteBuffer.allocateDirect(77).clear();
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
  void anAddedLeakFails() {
    SuiteRun run =
        ThirdPartySuite.ARROW
            .only("org.apache.arrow.vector.TestBitVector")
            .plus(Added.class)
            .run("tinyheap.suite=true");
    assertThat(run.passed()).isNotEmpty();
    assertThat(run.failed())
        .singleElement()
        .satisfies(verdict -> assertThat(verdict.message()).contains("77 bytes"));
    assertThat(run.reports()).isNotEmptyDirectory();
  }
}
