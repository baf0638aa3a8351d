package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.Toys.Counted;
import dev.tinyheap.junit.Toys.Decoder;
import dev.tinyheap.junit.Toys.Fragile;
import dev.tinyheap.junit.Toys.Pipe;
import dev.tinyheap.junit.Toys.Raw;
import dev.tinyheap.junit.Toys.View;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.platform.engine.TestExecutionResult;

/**
 * No test of the toys has a {@code finally}, unless that is its point. Each sweep starts a JVM, so
 * cases share one unless they would take each other's failure paths.
 */
class SuiteSweepTest {
  private static final String ON = "tinyheap.sweep=true";

  private static Launch sound;
  private static Launch faulty;
  private static Launch awkward;

  @TempDir Path folder;

  @BeforeAll
  static void sweep(@TempDir Path reports) {
    sound = Launch.of(reports.resolve("sound"), List.of(Sound.class, Fetching.class), ON);
    faulty = Launch.of(reports.resolve("faulty"), Faulty.class, ON);
    awkward =
        Launch.of(
            reports.resolve("awkward"),
            List.of(
                Drifting.class,
                Looping.class,
                FetchingForAHelper.class,
                AlwaysLeaking.class,
                Spoiling.class),
            ON);
  }

  static class Sound {
    private long fixture;

    @BeforeEach
    void open() {
      fixture = Raw.open();
    }

    @AfterEach
    void close() {
      Raw.discard(fixture);
    }

    @Test
    void addresses() {
      long first = Raw.open();
      long second = Raw.open();
      Raw.grow(first);
      Raw.grow(fixture);
      Raw.discard(second);
      Raw.discard(first);
    }

    @Test
    void counts() {
      Counted counted = new Counted();
      View first = View.of(counted);
      counted.release();
      View.of(counted).letGo();
      first.letGo();
    }

    @Test
    void retainsForALaterCall() {
      Counted counted = new Counted();
      counted.retain();
      long head = Raw.open();
      List.of(counted).forEach(Counted::release);
      counted.release();
      Raw.discard(head);
    }

    @Test
    void methodReferences() {
      List<Counted> all = Stream.generate(Counted::new).limit(3).toList();
      all.forEach(Counted::release);
    }

    @Test
    void asserts() {
      assertThat(canAllocate(8)).isTrue();
    }

    @Test
    void allocatesNothing() {}
  }

  @Test
  void carelessTestsOfASoundLibraryGiveNoFinding() throws IOException {
    assertThat(sound.failed()).isEmpty();
    assertThat(sound.results()).hasSize(7);
    assertThat(sound.summary().get("findings")).isEmpty();
    assertThat(sound.summary().findValuesAsText("outcome"))
        .hasSizeGreaterThan(5)
        .contains("SURVIVED")
        .isSubsetOf("SURVIVED", "NOT_TRIED");
    // Its failure in the fixture leaves the test in a muddle, but not that in a body.
    assertThat(sound.summary().at("/sweep/coverage").findParents("method"))
        .filteredOn(line -> line.get("method").asText().equals("open"))
        .extracting(line -> line.get("outcome").asText())
        .containsOnly("SURVIVED");
  }

  static class Faulty {
    @RepeatedTest(50)
    void opens() {
      Raw.discard(Raw.openCarelessly());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3})
    void opensAll(int count) {
      for (long head : Raw.openAllCarelessly(count)) {
        Raw.discard(head);
      }
    }

    @TestFactory
    Stream<DynamicTest> grows() {
      return Stream.of(
          DynamicTest.dynamicTest(
              "dynamic",
              () -> {
                long head = Raw.open();
                Raw.growCarelessly(head);
                Raw.discard(head);
              }));
    }

    @Nested
    class Counts {
      @Test
      void views() {
        Counted counted = new Counted();
        View.ofCarelessly(counted).letGo();
        counted.release();
      }

      @Test
      void reindexes() {
        Counted counted = new Counted();
        View view = View.of(counted);
        try {
          view.reindexCarelessly();
        } finally {
          view.letGo();
          counted.release();
        }
      }
    }
  }

  private static final List<String> FAULTS =
      List.of(
          "Toys$Raw.openCarelessly",
          "Toys$Raw.openAllCarelessly",
          "Toys$Raw.growCarelessly",
          "Toys$View.ofCarelessly",
          "Toys$View.reindexCarelessly");

  @Test
  void theLogSaysWhichRunsAndRulesLedToEachVerdict() {
    assertThat(faulty.reports().resolve("sweep.log"))
        .content()
        .containsSubsequence(
            "ALLOCATION 1 at Toys$Raw.openCarelessly",
            "ONCE, traced",
            "1 block UNREACHABLE",
            "openCarelessly made and drops",
            "=> FAULTY by",
            "LeakRule.DROPPED");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void eachFaultIsOneFailedTestWithItsMethodsName(boolean parallel) throws IOException {
    Launch launch =
        parallel ? Launch.of(folder, Faulty.class, ON, Run.PARALLEL[0], Run.PARALLEL[1]) : faulty;

    assertThat(launch.failed()).containsExactlyInAnyOrderElementsOf(FAULTS);
    assertThat(launch.named(TestExecutionResult.Status.SUCCESSFUL)).hasSize(55);
    assertThat(launch.message("Toys$Raw.openCarelessly"))
        .containsSubsequence(
            "100 bytes", "24 bytes leaked", "Reached by", "opens()", "-Dtinyheap.sweep.replay=");
    assertThat(launch.message("Toys$View.ofCarelessly")).contains("40 bytes leaked");
    assertThat(launch.message("Toys$View.reindexCarelessly")).contains("double free", "letGo(");
    // Five findings, each confirmed, and no run for each of the fifty repetitions.
    assertThat(launch.summary().at("/sweep/runs").asInt()).isLessThan(70);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"Toys$Raw.openAllCarelessly", "Toys$Raw.growCarelessly", "Toys$View.ofCarelessly"})
  void theParameterInAFindingReplaysJustThat(String fault) {
    String replay = faulty.message(fault).replaceAll("(?s).*-D(tinyheap\\S+).*", "$1");

    Launch launch = Launch.of(folder, List.of(Sound.class, Faulty.class), replay);

    assertThat(replay).doesNotContainPattern("[()$\\[ ]");
    assertThat(launch.failed()).containsExactly(fault);
    assertThat(launch.results()).hasSize(2);
  }

  @Test
  void coverageGivesEachLinesOutcome() throws IOException {
    assertThat(outcomes(faulty, Raw.class))
        .containsExactly(
            "open SURVIVED",
            "open SURVIVED",
            "openCarelessly SURVIVED",
            "openCarelessly FAULTY",
            "growCarelessly FAULTY",
            "openAllCarelessly FAULTY");
    assertThat(faulty.reports().resolve("index.html"))
        .content()
        .contains("Failure paths", "sources/Toys-java-");
  }

  private static List<String> outcomes(Launch launch, Class<?> library) throws IOException {
    return launch.summary().at("/sweep/coverage").findParents("class").stream()
        .filter(type -> type.get("class").asText().equals(library.getName()))
        .flatMap(type -> type.findParents("method").stream())
        .map(line -> line.get("method").asText() + " " + line.get("outcome").asText())
        .toList();
  }

  @Test
  void aBudgetEndsItAndSaysWhatWasLeft() throws IOException {
    Launch launch = Launch.of(folder, Faulty.class, ON, "tinyheap.sweep.budgetSeconds=0");

    assertThat(launch.message("the sweep did not run")).contains("tried nothing", "time was up");
    assertThat(launch.console())
        .containsPattern("[1-9][0-9]* of the library's call stacks went untried");
    assertThat(launch.summary().findValuesAsText("outcome")).containsOnly("NOT_TRIED");
  }

  static class Drifting {
    private static int runs;

    @BeforeEach
    void allocatesMoreEachTime() {
      for (int i = 0; i < 10 * runs; i++) {
        Raw.discard(Raw.open());
      }
      runs++;
    }

    @Test
    void grows() {
      long head = Raw.open();
      Raw.growCarelessly(head);
      Raw.discard(head);
    }
  }

  @Test
  void aFaultIsConfirmedThoughEachRunNumbersItsBlocksDifferently() {
    assertThat(awkward.failed()).contains("Toys$Raw.growCarelessly");
  }

  static class Looping {
    /** Several reach the library's loop, so that a pause cannot make them all count as slow. */
    @ParameterizedTest
    @ValueSource(ints = {1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2})
    void opensTwice(int count) {
      assertThat(Thread.currentThread().getContextClassLoader())
          .isSameAs(Looping.class.getClassLoader());
      for (int turn = 0; turn < 2; turn++) {
        for (long head : Raw.openAllCarelessly(count)) {
          Raw.discard(head);
        }
      }
    }
  }

  @Test
  void loopsOfTestsDoNotHideOneOfTheLibrary() {
    assertThat(awkward.failed()).contains("Toys$Raw.openAllCarelessly");
  }

  @Test
  void rerunsHaveTheTestsContextClassLoader() throws IOException {
    assertThat(awkward.summary().at("/sweep/runs").asInt()).isPositive();
    assertThat(awkward.summary().at("/sweep/unswept")).isEmpty();
  }

  static class Fetching {
    @Test
    void fetchesLater() {
      Decoder decoder = new Decoder();
      decoder.decodeTwo();
      decoder.take().release();
      decoder.take().release();
      decoder.close();
    }
  }

  static class FetchingForAHelper {
    @Test
    void fetchesLater() {
      Decoder decoder = new Decoder();
      decoder.decodeTwo();
      Decoder.releaseQuietly(decoder.take());
      Decoder.releaseQuietly(decoder.take());
      decoder.close();
    }
  }

  static class Asking {
    @Test
    void asksForOne() {
      Decoder decoder = new Decoder();
      decoder.takeOneCarelessly().release();
      decoder.close();
    }
  }

  @Test
  void whatWaitsInAClosedObjectForTheTestToFetchItIsNotLost() throws IOException {
    assertThat(outcomes(sound, Decoder.class))
        .containsExactly("decodeTwo SURVIVED", "decodeTwo SURVIVED");
    assertThat(outcomes(awkward, Decoder.class)).isEqualTo(outcomes(sound, Decoder.class));
  }

  @Test
  void whatTheTestWouldNotHaveFetchedIsNotCalledSafe() throws IOException {
    assertThat(outcomes(Launch.of(folder, Asking.class, ON), Decoder.class))
        .filteredOn(line -> line.startsWith("decodeTwo"))
        .hasSize(2)
        .containsOnlyOnce("decodeTwo SURVIVED");
  }

  static class AlwaysLeaking {
    @Test
    void leaks() {
      SuiteCases.Library.parse();
      Raw.discard(Raw.open());
    }
  }

  @Test
  void aLeakOfTheCleanRunIsTheOrdinaryRunsAlone() {
    assertThat(awkward.failed())
        .containsExactlyInAnyOrder(
            "leaks()", "Toys$Raw.growCarelessly", "Toys$Raw.openAllCarelessly");
  }

  static class Spoiling {
    @Test
    void spoilsThenUses() {
      boolean spoiledEarlier = Fragile.spoiled;
      Fragile.spoil();
      Fragile.use(spoiledEarlier);
    }
  }

  @Test
  void damageToSharedStateStaysInAWorkerAndIsNotBlamedOnALaterRun() throws IOException {
    assertThat(Fragile.spoiled).isFalse();
    assertThat(outcomes(awkward, Fragile.class))
        .filteredOn(line -> line.startsWith("use"))
        .containsExactly("use SURVIVED", "use SURVIVED");
  }

  static class Hanging {
    @Test
    void transfers() throws InterruptedException {
      UNSAFE.freeMemory(Pipe.transfer());
      Raw.discard(Raw.openCarelessly());
    }
  }

  @Test
  void aRunThatHangsIsReportedAndNeitherStopsTheSweepNorKeepsTheJvm() throws Exception {
    Fork fork = Fork.run(Hanging.class, "-D" + ON, "-Dtinyheap.report.dir=" + folder);

    assertThat(fork.status()).isZero();
    assertThat(fork.output())
        .contains("leads to a hang", "openCarelessly leaks", "1 passed and 1 failed");
    assertThat(Launch.summaryIn(folder).at("/sweep/hangs/0").asText())
        .contains("transfers()", "-Dtinyheap.sweep.replay=");
  }

  static class Walking {
    @Test
    void walks() {
      long head = Raw.openLarge(64 << 20);
      for (long index = 0; index < 64 << 20; index += 8) {
        Raw.addressOf(head, index);
      }
      Raw.discard(head);
    }
  }

  @Test
  void aTestThatGetsMillionsOfAddressesDoesNotFillTheJavaHeap() throws Exception {
    Fork fork =
        Fork.run(
            Walking.class,
            "-Xmx96m",
            "-XX:+ExitOnOutOfMemoryError",
            "-D" + ON,
            "-Dtinyheap.report.dir=" + folder);

    assertThat(fork.status()).isZero();
    assertThat(fork.output()).contains("Swept 1 test", "1 passed and 0 failed");
  }

  @Test
  void withTheParameterOffNothingShows() {
    Launch launch = Launch.of(folder, Faulty.class);

    assertThat(launch.failed()).isEmpty();
    assertThat(launch.console()).isEmpty();
    assertThat(folder).isEmptyDirectory();
  }
}
