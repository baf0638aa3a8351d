package dev.tinyheap.command;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.contrastsecurity.sarif.Result;
import com.contrastsecurity.sarif.Run;
import com.contrastsecurity.sarif.SarifSchema210;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.source.ProjectFiles;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MergeIT {
  private static final Path OLD = Path.of("src/test/resources/release-0.2.0").toAbsolutePath();
  private static final String PAGE = "CodecTest-0123456789ab.html";
  private static final String ENTRY = "leak UNSAFE a.Codec.load";

  @TempDir Path folder;

  /** Writes the report of a job whose one test has met the same leak as all others. */
  private void job(String name, String page) throws IOException {
    StackTraceElement frame = new StackTraceElement("a.Codec", "load", "Codec.java", 7);
    RunResults results = new RunResults();
    RunResults.Tally tally =
        results.tallyOf(
            new Finding(
                "key",
                Finding.Kind.LEAK,
                "UNSAFE",
                "8 bytes leaked",
                "told",
                frame,
                List.of(frame),
                8));
    tally.raise(RunResults.Standing.WARNED);
    tally.testCount = 1;
    tally.addTest("test of " + name, page);
    tally.entries.add(List.of(ENTRY));
    tally.modules.add(name);
    tally.source = new SourceExcerpt("my lib/a/Codec.java", 7, 7, List.of("load();"));
    results.watchedTests = 1;
    results.unchecked.put("buffers went unchecked", 6000L);
    new ReportFolder(
            ReportFolder.When.ALWAYS, Optional.of(folder.resolve(name).toString()), getClass())
        .writeIndex(results, new ProjectFiles(folder));
    Files.writeString(folder.resolve(name).resolve(page), "page");
  }

  private <T> T merged(String file, Class<T> type) throws IOException {
    return new ObjectMapper().readValue(folder.resolve("target/tinyheap/" + file).toFile(), type);
  }

  @Test
  void oneBugInTwoJobsIsOneFindingAndOneResultInSarif() throws Exception {
    job("jobs/1", PAGE);
    job("jobs/2", "../../" + PAGE.replace("Codec", "Secret"));

    Call call = Call.in(folder, "merge", "jobs", "jobs/1");

    assertThat(call.err()).contains("2 tests watched", "1 new", "12,000 buffers went unchecked");
    assertThat(call.status()).isEqualTo(1);
    assertThat(merged("summary.json", JsonNode.class).at("/findings/0/pages").toString())
        .isEqualTo("[\"" + PAGE + "\",\"\"]");
    assertThat(folder.resolve("target/tinyheap/" + PAGE)).hasContent("page");
    Run run = merged("findings.sarif", SarifSchema210.class).getRuns().get(0);
    assertThat(run.getResults()).hasSize(1);
    Result result = run.getResults().get(0);
    assertThat(result.getLevel()).isEqualTo(Result.Level.ERROR);
    assertThat(run.getTool().getDriver().getRules())
        .anyMatch(rule -> rule.getId().equals(result.getRuleId()));
    assertThat(result.getLocations().get(0).getPhysicalLocation().getArtifactLocation().getUri())
        .isEqualTo("my%20lib/a/Codec.java");
  }

  @Test
  void itJudgesByItsOwnBaselineAndCanUpdateIt() throws Exception {
    job("job", PAGE);
    String baseline = "-Dtinyheap.baseline=known.txt";

    Call update = Call.in(folder, "merge", baseline, "-Dtinyheap.baseline.update", "job");
    assertThat(update.status()).isZero();
    assertThat(update.err()).contains("1 new", "the baseline was updated");
    assertThat(folder.resolve("known.txt")).content().contains(ENTRY);
    Call call = Call.in(folder, "merge", baseline, "job");
    assertThat(call.err()).contains("0 new, 1 known");
    assertThat(call.status()).isZero();
  }

  @Test
  void newFindingsThatFailNothingAreExplained() throws Exception {
    job("job", PAGE);

    assertThat(Call.in(folder, "merge", "-Dtinyheap.verdict=warn", "job").err())
        .contains("1 new", "because of tinyheap.verdict=warn");
    assertThat(Call.in(folder, "merge", "job").err()).doesNotContain("fail nothing");
  }

  @Test
  void aSummaryOfRelease020OpensWithItsCoverage() throws Exception {
    Call call = Call.in(folder, "merge", OLD.toString());

    assertThat(call.err()).contains("2 tests watched", "2 new", "11 bytes leaked");
    assertThat(merged("summary.json", JsonNode.class).get("sweep").findValuesAsText("outcome"))
        .contains("FAULTY", "SURVIVED");
  }

  @Test
  void aSummaryMayHaveAByteOrderMarkButMustBeInUtf8() throws Exception {
    String text = "\uFEFF" + Files.readString(OLD.resolve("summary.json")) + "\r\n";
    Path file = Files.writeString(folder.resolve("summary.json"), text);
    assertThat(SummaryReader.read(file).findings()).hasSize(2);

    Files.writeString(file, text, StandardCharsets.UTF_16LE);
    assertThatThrownBy(() -> SummaryReader.read(file))
        .hasMessageContainingAll("UTF-16", "Save it as UTF-8");
  }

  @Test
  void aJobThatLeftNoSummaryOrWatchedNothingFails() throws Exception {
    job("jobs/1", PAGE);
    Files.createDirectory(folder.resolve("jobs/2"));
    new ReportFolder(
            ReportFolder.When.ALWAYS, Optional.of(folder.resolve("jobs/3").toString()), getClass())
        .writeIndex(new RunResults(), new ProjectFiles(folder));

    Call call = Call.in(folder, "merge", "-Dtinyheap.verdict=warn", "jobs");

    assertThat(call.err())
        .contains(
            "no summary.json in " + folder.toRealPath().resolve("jobs/2"), "3 has watched no test");
    assertThat(call.status()).isEqualTo(1);
  }

  @Test
  void anEarlierMergeNeitherHidesNorRepeatsAJob() throws Exception {
    job("jobs/1", PAGE);
    Call.in(folder, "merge", "-Dtinyheap.report.dir=jobs", "jobs");
    job("jobs/2", PAGE);

    assertThat(Call.in(folder, "merge", "-Dtinyheap.report.dir=jobs", "jobs").err())
        .contains("2 tests watched");
  }

  @Test
  void neitherAJobsReportNorAForeignFileIsReplaced() throws Exception {
    job("target/tinyheap", PAGE);
    Path page =
        Files.writeString(
            Files.createDirectory(folder.resolve("site")).resolve("index.html"),
            "<title>TinyHeap: a review</title>");

    Call overJob = Call.in(folder, "merge", "target");
    Call overPage = Call.in(folder, "watch", "-Dtinyheap.report.dir=site", "--", "touch", "ran");

    assertThat(overJob.err()).contains("holds the report of a job");
    assertThat(overPage.err()).contains(page + ": TinyHeap did not write this file");
    assertThat(List.of(overJob.status(), overPage.status())).containsOnly(2);
    assertThat(page).content().contains("a review");
    assertThat(merged("summary.json", JsonNode.class).has("mergedFrom")).isFalse();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          "version":1      | "version":2       | /version should be 1
          "watchedTests":2 | "watchedTests":-2 | /watchedTests should be a count
          "kind":"LEAK"    | "kind":"LEEK"     | /findings/0/kind should be one of
          "findings"       | "fundings"        | /findings should be a list
          "known":false    | "known":null      | /findings/0/known should be true or false
          "notices"        | "notices":[       | not JSON
          """)
  void aDamagedSummaryIsRefusedWithThePlace(String good, String bad, String message)
      throws IOException {
    Path file = folder.resolve("summary.json");
    Files.writeString(file, Files.readString(OLD.resolve("summary.json")).replace(good, bad));

    assertThatThrownBy(() -> SummaryReader.read(file))
        .isInstanceOf(WrongCall.class)
        .hasMessageContainingAll(file.toString(), message);
  }
}
