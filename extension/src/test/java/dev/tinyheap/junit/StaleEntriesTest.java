package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.RunResults;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Whoever deletes an entry that is called stale must not be sorry. */
class StaleEntriesTest {
  static class Mixed {
    @Test
    void passes() {}

    @Test
    void fails() {
      throw new IllegalStateException();
    }

    @Test
    void aborts() {
      Assumptions.abort();
    }

    @Test
    @Disabled
    void isDisabled() {}

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void partlyPasses(boolean runs) {
      Assumptions.assumeTrue(runs);
    }
  }

  private static String entry(String method) {
    return "leak UNSAFE a.Cache.load < " + Mixed.class.getName() + "." + method;
  }

  @Test
  void onlyAnEntryWhoseTestRanToItsEndIsStale(@TempDir Path folder) throws IOException {
    Path file = folder.resolve("known.txt");
    Files.write(
        file,
        Stream.concat(
                Stream.of(
                    "tinyheap-baseline 1",
                    "leak UNSAFE a.Cache.load",
                    "leak-on-failure SWEEP a.Cache.load"),
                Stream.of("passes", "fails", "aborts", "isDisabled", "partlyPasses", "notSelected")
                    .map(StaleEntriesTest::entry))
            .toList());

    Launch launch =
        Launch.of(folder, Mixed.class, "tinyheap.suite=true", "tinyheap.baseline=" + file);

    assertThat(launch.summary().get("staleBaselineEntries"))
        .extracting(entry -> entry.asText())
        .containsExactly(entry("passes"));
    assertThat(launch.console()).contains("did not occur: 1", entry("passes"));
    assertThat(folder.resolve("index.html")).content().containsPattern("to keep.*notSelected");
  }

  @ParameterizedTest
  @CsvSource({
    "leak UNSAFE a.Cache.load, a.CacheTest.one a.CacheTest.two, true",
    "leak UNSAFE a.Cache.load, a.CacheTest.one, false",
    "leak UNSAFE a.Cache.load < a.CacheTest.lambda$one$*, a.CacheTest.one, true",
    "leak UNSAFE a.Cache.load < a.CacheTest.setUp, a.CacheTest.one, false",
    "leak UNSAFE a.Cache.load < a.CacheTest.setUp, a.CacheTest.one a.CacheTest.two, true",
    "leak UNSAFE a.Cache.load < b.OtherTest.one, a.CacheTest.one a.CacheTest.two, false",
    "leak-on-failure SWEEP a.Cache.load, a.CacheTest.one a.CacheTest.two, false"
  })
  void anEntryThatNamesNoTestNeedsTheWholeSuite(String entry, String passed, boolean stale) {
    RunResults results = new RunResults();
    results.baseline.entries.add(entry);
    results.baseline.expected.addAll(List.of("a.CacheTest.one", "a.CacheTest.two"));
    results.baseline.passed.addAll(List.of(passed.split(" ")));

    assertThat(results.staleEntries().contains(entry)).isEqualTo(stale);
  }

  @ParameterizedTest
  @CsvSource({"SURVIVED, true", "NOT_TRIED, false", "FAULTY, false"})
  void aSweepsEntryNeedsEveryLineOfItsMethodToSurvive(Coverage.Outcome second, boolean stale) {
    RunResults results = new RunResults();
    results.baseline.entries.add("leak-on-failure SWEEP a.Cache.load");
    List<Coverage.Outcome> outcomes = List.of(Coverage.Outcome.SURVIVED, second);
    for (int line = 1; line <= 2; line++) {
      results.sweep.coverage.cover(
          new StackTraceElement("a.Cache", "load", null, line),
          true,
          new Coverage.Result(outcomes.get(line - 1), "", Set.of(), true, List.of(), List.of()));
    }

    assertThat(results.staleEntries()).hasSize(stale ? 1 : 0);
  }
}
