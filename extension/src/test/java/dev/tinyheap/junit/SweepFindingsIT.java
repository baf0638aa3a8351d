package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tinyheap.junit.Toys.Raw;
import dev.tinyheap.junit.Toys.Remote;
import dev.tinyheap.junit.Toys.Table;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a user can do with the results of a suite sweep: read, narrow, excuse and replay them. */
class SweepFindingsIT {
  private static final String ON = "tinyheap.sweep=true";
  private static final List<String> FINDINGS =
      List.of(
          "Toys$Table.resetKeys",
          "Toys$Table.resetValues",
          "Toys$Table.scan",
          "Toys$Table.sort",
          "Toys$Table.sort (2)");

  private static Launch swept;

  @TempDir Path folder;

  static class Cases {
    static final AtomicInteger SCANS = new AtomicInteger();

    @Test
    void resets() {
      Table table = new Table();
      table.resetKeys();
      table.resetValues();
      table.close();
    }

    @Test
    void sorts() {
      Table.sort(8);
      Table.sort("text");
    }

    @Test
    void scans() {
      SCANS.incrementAndGet();
      Table.scan();
    }

    @Test
    void counts() {
      assertThat(Table.count()).isOne();
    }

    @Test
    void callsAProxy() {
      Remote.call();
    }
  }

  static class Unfit {
    private static boolean prepared;

    @Test
    void first() {
      prepared = true;
    }

    @Test
    void needsTheFirst() {
      Raw.discard(Raw.open());
      assertThat(prepared).isTrue();
    }

    @Test
    void red() {
      Raw.discard(Raw.openCarelessly());
      throw new AssertionError("red anyway");
    }
  }

  @BeforeAll
  static void sweep(@TempDir Path reports) {
    swept = Launch.of(reports, List.of(Cases.class, Unfit.class), ON);
  }

  @Test
  void twoOverloadsAndTwoDoubleFreesThroughOneWrapperAreTwoFindingsEach() throws IOException {
    assertThat(swept.failed())
        .filteredOn(name -> !name.equals("red()"))
        .containsExactlyInAnyOrderElementsOf(FINDINGS);
    assertThat(swept.message("Toys$Table.resetKeys")).contains("double free", "Table.free(");
    assertThat(swept.message("Toys$Table.resetValues")).contains("double free", "Table.free(");
    assertThat(swept.summary().get("findings").findValuesAsText("kind"))
        .containsExactlyInAnyOrder(
            "MEMORY_ERROR",
            "MEMORY_ERROR",
            "CRASH_ON_FAILURE",
            "LEAK_ON_FAILURE",
            "LEAK_ON_FAILURE");
  }

  @Test
  void aSuspectFailsNothingAndIsListedWithItsReasonAndReplay() throws IOException {
    JsonNode suspects = swept.summary().at("/sweep/suspects");
    assertThat(suspects).hasSize(1);
    assertThat(suspects.at("/0/message").asText()).contains("This is a bug unless the caller");
    String reason = suspects.at("/0/reason").asText();
    String replay = suspects.at("/0/replay").asText();

    Launch replayed = Launch.of(folder, Cases.class, replay.substring("-D".length()));

    assertThat(swept.failed()).doesNotContain("Toys$Table.count", "counts()");
    assertThat(reason).startsWith("returns as usual when an allocation fails");
    assertThat(swept.reports().resolve("index.html"))
        .content()
        .containsSubsequence("Suspects", "Toys$Table.count " + reason, replay);
    assertThat(replayed.failed()).isEmpty();
    assertThat(replayed.console()).contains("suspect: Toys$Table.count " + reason);
  }

  @Test
  void testsThatCouldNotBeSweptAreNamedWithTheReason() throws IOException {
    JsonNode unswept = swept.summary().at("/sweep/unswept");

    assertThat(unswept)
        .extracting(test -> test.get("test").asText() + ": " + test.get("reason").asText())
        .satisfiesExactly(
            test ->
                assertThat(test)
                    .containsSubsequence(
                        "needsTheFirst()", "does not pass in a worker JVM", "to be true"),
            test ->
                assertThat(test)
                    .containsSubsequence("red()", "fails even when no allocation does"));
    assertThat(swept.console())
        .containsSubsequence("could not be swept: 2", "needsTheFirst()", "red()");
    assertThat(swept.reports().resolve("index.html"))
        .content()
        .containsSubsequence("Tests that could not be swept", "needsTheFirst()");
  }

  @Test
  void eachLineHasANumberAndEachUntriedOneAReason() throws IOException {
    List<JsonNode> lines = swept.summary().at("/sweep/coverage").findParents("outcome");

    assertThat(lines).extracting(line -> line.get("method").asText()).contains("call");
    assertThat(lines).allMatch(line -> line.get("line").asInt() > 0);
    assertThat(lines)
        .filteredOn(line -> line.get("outcome").asText().equals("NOT_TRIED"))
        .allSatisfy(line -> assertThat(line.get("reason").textValue()).isNotBlank())
        .anySatisfy(
            line ->
                assertThat(line.get("reason").asText()).contains("could not be swept", "red()"));
  }

  @ParameterizedTest
  @CsvSource({
    "Toys$Table.sort, leaked",
    "Toys$Table.resetValues, double free",
    "Toys$Table.scan, NullPointerException"
  })
  void eachKindOfFindingIsReplayed(String finding, String words) {
    Launch launch = Launch.of(folder, Cases.class, replayOf(finding));

    assertThat(launch.failed()).containsExactly(finding);
    assertThat(launch.message(finding)).contains(words, replayOf(finding));
  }

  @Test
  void aReplayAddsOneRunInTheUsersJvm() {
    Cases.SCANS.set(0);

    Launch.of(folder, Cases.class, replayOf("Toys$Table.scan"));

    assertThat(Cases.SCANS).hasValue(2);
  }

  private static String replayOf(String finding) {
    return swept.message(finding).replaceAll("(?s).*-D(tinyheap\\S+).*", "$1");
  }

  @Test
  void aReplayValueWithNoStackIsRefused() {
    String test =
        "tinyheap.sweep.replay=class:dev.tinyheap.junit.SweepFindingsIT%24Cases/method:resets%28%29";

    assertThat(
            Launch.of(folder, Cases.class, test + "@4")
                .results()
                .values()
                .iterator()
                .next()
                .getThrowable()
                .orElseThrow())
        .hasStackTraceContaining("must be as a finding gives it");
  }

  @Test
  void aWarningAndABaselineApplyToEachKind() {
    String baseline = "tinyheap.baseline=" + folder.resolve("known.txt");
    Launch warned = Launch.of(folder, Cases.class, ON, "tinyheap.verdict=warn");
    Launch.of(folder, Cases.class, ON, baseline, "tinyheap.baseline.update=true");
    Launch known = Launch.of(folder, Cases.class, ON, baseline);

    assertThat(warned.failed()).isEmpty();
    assertThat(warned.console())
        .contains("sort leaks", "resetKeys misuses memory", "scan crashes", "5 new");
    assertThat(known.failed()).isEmpty();
    assertThat(known.console()).contains("0 new, 5 known");
  }

  @Test
  void aBaselineOfRelease020ExcusesWhatItDid() throws IOException {
    Path baseline =
        Files.writeString(
            folder.resolve("known.txt"),
            """
            tinyheap-baseline 1
            leak-on-failure SWEEP dev.tinyheap.junit.Toys$Table.sort
            memory-error DOUBLE_FREE dev.tinyheap.junit.Toys$Table.free
            """);

    Launch launch = Launch.of(folder, Cases.class, ON, "tinyheap.baseline=" + baseline);

    assertThat(launch.failed()).containsExactly("Toys$Table.scan");
    assertThat(launch.console()).contains("1 new, 4 known");
  }

  @Test
  void onlyFailsAndCoversNothingElse() throws IOException {
    Launch launch = Launch.of(folder, Cases.class, ON, "tinyheap.sweep.only=Toys$Table.sort");

    assertThat(launch.failed()).containsExactly("Toys$Table.sort", "Toys$Table.sort (2)");
    assertThat(launch.summary().at("/sweep/suspects")).isEmpty();
    assertThat(launch.summary().at("/sweep/tests").asInt()).isOne();
    assertThat(launch.summary().at("/sweep/coverage").findValuesAsText("method"))
        .containsOnly("sort");
  }

  @Test
  void onlyWarnsIfItMatchesNothing() {
    Launch launch = Launch.of(folder, Cases.class, ON, "tinyheap.sweep.only=com.example.*");

    assertThat(launch.failed()).isEmpty();
    assertThat(launch.console()).contains("tinyheap.sweep.only has picked no allocation");
  }

  @ParameterizedTest
  @CsvSource({
    "tinyheap.sweep.only, Table.sort()",
    "tinyheap.sweep.only, Table#sort",
    "tinyheap.testCode, Table#sort",
    "tinyheap.sweep.workers, 0",
    "tinyheap.sweep.workers, -1",
    "tinyheap.sweep.workers, two"
  })
  void aBadValueIsRefusedByName(String name, String value) {
    Launch launch = Launch.of(folder, Cases.class, ON, name + "=" + value);

    assertThat(launch.failed())
        .isNotEmpty()
        .allSatisfy(failed -> assertThat(launch.message(failed)).contains(name, '"' + value + '"'));
  }
}
