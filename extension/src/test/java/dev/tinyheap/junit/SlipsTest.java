package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.SuiteCases.Rendering;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A mistake in the set-up must not leave tests passing unwatched in silence. */
class SlipsTest {
  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource({
    "tinyheap.suit=true,Did you mean tinyheap.suite?",
    "tinyheap.leakwaitmillis=0,Did you mean tinyheap.leakWaitMillis?",
    "tinyheap.leaks=ALL,no effect without tinyheap.suite=true"
  })
  void aParameterWithNoEffectIsPointedOut(String parameter, String text) {
    assertThat(Launch.of(folder, Rendering.class, parameter).console()).contains(text);
  }

  @ParameterizedTest
  @CsvSource({
    "java.nio.*,true",
    "sun.misc.Unsafe.allocateMemory,true",
    "ByteBuffer.allocateDirect,true",
    "Unsafe.malloc,false",
    "java.util.concurrent.*,false",
    "com.example.*,false"
  })
  void soIsAnIgnoreThatCannotMatch(String pattern, boolean inVain) {
    String console =
        Launch.of(folder, Rendering.class, "tinyheap.suite=true", "tinyheap.ignore=" + pattern)
            .console();
    assertThat(console.contains("can never match")).isEqualTo(inVain);
  }

  static class Cases {
    @Test
    @TinyHeap(failAfter = 1)
    void tooLate() {
      canAllocate(1);
    }

    @Test
    @TinyHeap(failUnder = "Misspelt")
    void elsewhere() {
      canAllocate(1);
    }

    @Test
    @TinyHeap(failAfter = 0)
    void injects() {
      canAllocate(1);
    }

    @FailEachAllocation
    @ParameterizedTest
    @ValueSource(ints = 1)
    void both(int bytes) {
      canAllocate(bytes);
    }
  }

  @Test
  void soIsAScheduleThatInjectedNothing() {
    assertThat(Run.one(Cases.class, "tooLate").assertPassed(1).entries("tinyheap.injection"))
        .singleElement()
        .asString()
        .contains("failAfter is 1", "made 1 allocation");
    assertThat(Run.one(Cases.class, "elsewhere").entries("tinyheap.injection"))
        .singleElement()
        .asString()
        .contains("0 allocations that failUnder matches");
    assertThat(Run.one(Cases.class, "injects").entries("tinyheap.injection")).isEmpty();
  }

  @Test
  void aParameterizedSweepIsToldWhatToUse() {
    assertThat(Run.one(Cases.class, "both").message()).contains("@ParameterizedTest", "Sweep.of");
  }

  static class Surviving {
    @FailEachAllocation
    void lives() {
      canAllocate(1);
    }
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class Crashing {
    @FailEachAllocation
    void aSweepBeforeItThatSurvivesAndLeavesALongerTextInTheFileThatIsUsedAgain() {
      canAllocate(333);
    }

    @FailEachAllocation
    void dies() {
      allocateAndFree(1);
      if (!canAllocate(22)) {
        Runtime.getRuntime().halt(3);
      }
    }
  }

  @Test
  void aJvmThatDiesInASweepLeavesATrail() throws Exception {
    Launch.of(folder, Surviving.class);
    assertThat(folder).isDirectoryNotContaining("glob:**/{crashed,.spare}-*");

    Fork.run(Crashing.class, "-Dtinyheap.report.dir=" + folder);

    try (DirectoryStream<Path> trails = Files.newDirectoryStream(folder, "crashed-*")) {
      assertThat(trails.iterator().next())
          .content()
          .contains("dies()", "Allocation 2 (22 bytes", "Crashing.dies(", "only = 2")
          .doesNotContain("333", "UsedAgain");
    }
  }
}
