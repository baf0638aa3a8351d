package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tinyheap.core.finding.Blame;
import dev.tinyheap.junit.SuiteCases.Collecting;
import dev.tinyheap.junit.SuiteCases.Forgetting;
import dev.tinyheap.junit.SuiteCases.Overflowing;
import dev.tinyheap.junit.SuiteCases.Parsing;
import dev.tinyheap.junit.SuiteCases.Rendering;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.platform.engine.TestExecutionResult;

/** One parameter on tests that have no annotation. */
class SuiteTest {
  private static final String ON = "tinyheap.suite=true";

  @TempDir Path folder;

  @Test
  void theAdviceIsAParameterThatWorks() {
    assertThat(Launch.of(folder, Collecting.class, ON).message("buffer()"))
        .contains("tinyheap.leaks=ALLOW_GC")
        .doesNotContain("Leaks.");
    assertThat(Launch.of(folder, Collecting.class, ON, "tinyheap.leaks=allow_gc").failed())
        .isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "tinyheap.size=4_096,heap full",
    "tinyheap.failAfter=0,injected",
    "tinyheap.failProbability=0.999999999,tinyheap.failSeed=",
    "tinyheap.stacks=FALSE,no stack recorded",
    "tinyheap.size=4,parameter tinyheap.size must be at least 48",
    "tinyheap.blockSize=big,tinyheap.blockSize must be a whole number",
    "tinyheap.threads=some,'tinyheap.threads must be one of SPAWNED, ALL'",
    "tinyheap.verdict=maybe,'tinyheap.verdict must be one of fail, warn'"
  })
  void everyKindOfAttributeCanBeSet(String parameter, String text) {
    assertThat(Launch.of(folder, Collecting.class, ON, parameter).results().values())
        .anySatisfy(
            result ->
                assertThat(result.getThrowable().orElseThrow()).hasStackTraceContaining(text));
  }

  @Test
  void anAnnotationKeepsItsOwnSettingsAndAdvice() {
    assertThat(Launch.of(folder, Annotated.class, ON, "tinyheap.leaks=IGNORE").message("buffer()"))
        .contains("leaks = Leaks.ALLOW_GC");
  }

  @TinyHeap
  static class Annotated extends Collecting {}

  @Test
  void aRepeatIsTwoLines() {
    Launch launch = Launch.of(folder, List.of(Parsing.class, Overflowing.class), ON);

    assertThat(launch.message("first()")).contains("100 bytes in 1 block", "Library.parse(");
    assertThat(launch.message("second()"))
        .hasLineCount(2)
        .contains("100 bytes leaked", "first()", "file:");
    assertThat(launch.message("once()")).contains("allocated by");
    assertThat(launch.message("twice()"))
        .hasLineCount(2)
        .contains("overflow", "Library.overflow(", "once()");
  }

  @Test
  void anOverflowIsOneFindingForEachOriginOfItsBlockWhoeverCallsIt() throws IOException {
    Launch launch = Launch.of(folder, SuiteCases.Stamping.class, ON, "tinyheap.leaks=IGNORE");

    assertThat(launch.failed()).hasSize(3);
    assertThat(launch.summary().get("findings")).hasSize(2);
    assertThat(launch.message("storesAHeader()")).hasLineCount(2).contains("sendsAHeader()");
  }

  @Test
  void theRunIsSummedUpWorstFirst() throws IOException {
    Launch launch =
        Launch.of(
            folder,
            List.of(
                Collecting.class,
                Parsing.class,
                Rendering.class,
                Forgetting.class,
                Overflowing.class),
            ON);

    assertThat(launch.console())
        .contains(
            "9 tests watched, of which 8 allocated",
            "6 new, 0 known",
            folder.resolve("index.html").toUri().toString());
    JsonNode findings = launch.summary().get("findings");
    assertThat(launch.summary().get("version").asInt()).isEqualTo(1);
    assertThat(findings)
        .extracting(
            finding ->
                finding.get("kind").asText()
                    + " "
                    + finding.path("bytes").asLong()
                    + " in "
                    + finding.get("tests").size())
        .containsExactly(
            "MEMORY_ERROR 0 in 2",
            "LEAK 200 in 1",
            "LEAK 100 in 2",
            "LEAK 2 in 1",
            "LEAK 1 in 1",
            "LEFT_TO_COLLECTOR 5000 in 1");
    assertThat(folder.resolve("index.html"))
        .content()
        .containsPattern("<mark>.*the blamed line</mark>");
  }

  @Test
  void aLaterRunShowsNothingOfAnEarlierOne() throws IOException {
    Launch.of(folder, Parsing.class, ON);
    Launch green = Launch.of(folder, Collecting.class, ON, "tinyheap.leaks=ALLOW_GC");

    assertThat(green.console()).contains("1 test watched, of which 1 allocated", "0 new");
    assertThat(green.summary().get("findings")).isEmpty();
  }

  @Test
  void forksAtTheSameTimeShareOneIndexAndOneBaseline() throws Exception {
    Path baseline = folder.resolve("baseline.txt");
    List<Process> forks = new ArrayList<>();
    for (Class<?> cases : List.of(Parsing.class, Rendering.class, Forgetting.class)) {
      forks.add(
          Fork.start(
              cases,
              "-D" + ON,
              "-Dtinyheap.report.dir=" + folder,
              "-Dtinyheap.baseline=" + baseline,
              "-Dtinyheap.baseline.update=true"));
    }
    for (Process fork : forks) {
      assertThat(Fork.await(fork).output()).contains("and 0 failed");
    }

    assertThat(Launch.summaryIn(folder).get("findings")).hasSize(4);
    assertThat(Launch.summaryIn(folder).get("watchedTests").asInt()).isEqualTo(6);
    assertThat(Files.readAllLines(baseline)).hasSize(5);
  }

  @Test
  void aWarningFailsNothing() throws IOException {
    Launch launch =
        Launch.of(folder, List.of(Parsing.class, Overflowing.class), ON, "tinyheap.verdict=warn");

    assertThat(launch.failed()).isEmpty();
    assertThat(launch.named(TestExecutionResult.Status.ABORTED))
        .containsExactly("once()", "twice()");
    assertThat(launch.console())
        .containsOnlyOnce("100 bytes in 1 block")
        .containsOnlyOnce("allocated by");
    assertThat(launch.summary().get("findings")).hasSize(2);
  }

  @Test
  void theSuggestedIgnoreSilencesOneCallerOfAnAllocator() {
    String advice =
        Launch.of(folder, Parsing.class, ON)
            .message("first()")
            .replaceAll("(?s).*(tinyheap.ignore=\\S+).*", "$1");

    assertThat(advice).endsWith("Library.parse");
    assertThat(Launch.of(folder, List.of(Parsing.class, Rendering.class), ON, advice).failed())
        .containsExactly("renders()");
  }

  @Test
  void theSuggestedIgnoreIsAcceptedWhateverTheMethodIsCalled() {
    String pattern =
        Blame.patternFor(new StackTraceElement("a.CodecTest", "parses a, b (twice) #1", null, 1));

    assertThat(
            Launch.of(folder, Rendering.class, ON, "tinyheap.ignore=" + pattern)
                .message("renders()"))
        .contains("200 bytes leaked");
    assertThat(pattern).isEqualTo("a.CodecTest.parses a* b *twice* *1");
  }

  static class Provided {
    static long shared;

    @BeforeAll
    static void open() {
      shared = UNSAFE.allocateMemory(10);
    }

    static LongStream blocks() {
      return LongStream.of(200, 3000).map(UNSAFE::allocateMemory);
    }

    @ParameterizedTest
    @MethodSource("blocks")
    void uses(long address) {
      UNSAFE.putLong(address, UNSAFE.getLong(shared));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aClassScopeWatchesBeforeAllAndProviders(boolean parallel) {
    Launch launch =
        Launch.of(
            folder,
            Provided.class,
            ON,
            "tinyheap.scope=class",
            Run.PARALLEL[0].replace("true", "" + parallel),
            Run.PARALLEL[1]);

    assertThat(launch.failed()).containsExactly("SuiteTest$Provided");
    assertThat(launch.message("SuiteTest$Provided")).contains("3210 bytes leaked in 3 blocks");
  }

  @Test
  void withoutItTheSummarySaysWhatWasNotWatched() {
    Launch launch = Launch.of(folder, Provided.class, ON);

    assertThat(launch.failed()).isEmpty();
    assertThat(launch.console())
        .contains("1 of the test classes had @BeforeAll methods", "tinyheap.scope=CLASS");
  }
}
