package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;

import com.contrastsecurity.sarif.PhysicalLocation;
import com.contrastsecurity.sarif.Result;
import com.contrastsecurity.sarif.SarifSchema210;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A build of three modules, with three test frameworks, JaCoCo and its own {@code argLine}. */
class MavenTest {
  static final List<String> MVN =
      List.of(Path.of(System.getProperty("maven.home"), "bin", "mvn").toString(), "-B", "-ntp");

  private static final String REPORTS = "target/tinyheap";

  private Project project;

  @BeforeEach
  void copy(@TempDir Path folder) throws IOException {
    project = Project.in(folder);
  }

  @Test
  void aSweepRunsTheBuildToItsEndAndJudgesItOnce() throws Exception {
    Project.Result result = project.tinyheap("sweep", "--", MVN, "clean", "verify").hasStatus(1);

    assertThat(result.output()).contains("BUILD SUCCESS").containsOnlyOnce("Findings:");
    assertThat(result.summary()).contains("7 tests watched", "5 new", "[legacy] ", "[ng] ");
    assertThat(project.findings(REPORTS))
        .containsExactly(
            "LEAK 44",
            "LEAK 33",
            "LEAK 22",
            "LEAK 11",
            "LEAK_ON_FAILURE 55",
            "LEFT_TO_COLLECTOR 77");
    assertThat(project.root().resolve(REPORTS + "/index.html"))
        .content()
        .contains("Modules: core, legacy, ng", "tinyheap.threads=ALL", "Failure paths");
    assertThat(project.root().resolve("core/target/jacoco.exec")).isNotEmptyFile();
    assertThat(project.root().resolve("core/target/tinyheap")).doesNotExist();

    Result first =
        new ObjectMapper()
            .readValue(
                project.root().resolve(REPORTS + "/findings.sarif").toFile(), SarifSchema210.class)
            .getRuns()
            .get(0)
            .getResults()
            .get(1);
    PhysicalLocation place = first.getLocations().get(0).getPhysicalLocation();
    assertThat(place.getArtifactLocation().getUri())
        .isEqualTo("core/src/main/java/com/example/Codec.java");
    assertThat(Files.readAllLines(project.root().resolve(place.getArtifactLocation().getUri())))
        .element(place.getRegion().getStartLine() - 1)
        .asString()
        .contains("allocateMemory(33)");

    project.tinyheap("merge", "-Dtinyheap.report.dir=merged", REPORTS).hasStatus(1);
    assertThat(project.summary("merged").get("sweep"))
        .isEqualTo(project.summary(REPORTS).get("sweep"));
  }

  @Test
  void oneBaselineServesAllModulesAndShards() throws Exception {
    String baseline = "-Dtinyheap.baseline=known.txt";
    project.write("known.txt", "tinyheap-baseline 1\nleak UNSAFE com.example.Codec.check\n");
    project
        .tinyheap("watch", baseline, "-Dtinyheap.baseline.update=true", "--", MVN, "verify")
        .hasStatus(0);
    assertThat(project.summary(REPORTS).get("staleBaselineEntries")).hasSize(1);

    project
        .tinyheap(
            "watch", baseline, "-Dtinyheap.report.dir=jobs/1", "--", MVN, "verify", "-pl", "core")
        .hasStatus(0);
    assertThat(project.summary("jobs/1").get("staleBaselineEntries")).isEmpty();
    project
        .tinyheap(
            "watch",
            baseline,
            "-Dtinyheap.report.dir=jobs/2",
            "--",
            MVN,
            "test",
            "-Dtest=DecodeTest,SkipTest",
            "-Dsurefire.failIfNoSpecifiedTests=false")
        .hasStatus(0);

    assertThat(project.tinyheap("merge", "jobs").hasStatus(0).summary())
        .contains("7 tests watched", "0 new, 5 known", "did not occur: 1", "Codec.check");
  }

  @Test
  void aBuildThatSkipsItsTestsIsNoSuccess() throws Exception {
    assertThat(project.tinyheap("watch", "--", MVN, "test", "-DskipTests").hasStatus(2).summary())
        .contains("No test was watched", "skipped", "up to date", "cached");
    assertThat(project.root().resolve(REPORTS + "/index.html")).content().doesNotContain("Clean");
  }

  @Test
  void aSecondModuleWithNoForkIsSaidToBeUnwatched() throws Exception {
    Project.Result result = project.tinyheap("watch", "--", MVN, "test", "-DforkCount=0");

    assertThat(result.hasStatus(1).summary())
        .contains("11 bytes leaked", "Some tests were not watched", "Fork a JVM for the tests");
  }

  @Test
  void withoutTheCommandFailsafeAddsToSurefiresReport() throws Exception {
    project.write("known.txt", "tinyheap-baseline 1\nleak UNSAFE com.example.Codec.write\n");
    List<String> flags =
        List.of(
            "-DargLine=\"-javaagent:" + Project.JAR + "\"",
            "-Dtinyheap.suite=true",
            "-Dtinyheap.threads=ALL",
            "-Dtinyheap.verdict=warn",
            "-Dtinyheap.baseline=../known.txt");

    assertThat(project.run(MVN, flags, "verify", "-pl", "core").hasStatus(0).output())
        .contains("results so far", "2 new, 1 known")
        .doesNotContain("stale");
    assertThat(project.summary("core/" + REPORTS).get("watchedTests").asInt()).isEqualTo(4);

    project.run(MVN, flags, "test", "-pl", "core", "-Dtest=EncodeTest").hasStatus(0);
    assertThat(project.findings("core/" + REPORTS)).containsExactly("LEAK 11");
  }
}
