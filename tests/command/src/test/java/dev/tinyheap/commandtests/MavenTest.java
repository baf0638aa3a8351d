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

    List<Result> results =
        new ObjectMapper()
            .readValue(
                project.root().resolve(REPORTS + "/findings.sarif").toFile(), SarifSchema210.class)
            .getRuns()
            .get(0)
            .getResults();
    assertThat(results)
        .hasSize(5)
        .filteredOn(each -> each.getMessage().getText().contains("33 bytes"))
        .singleElement()
        .satisfies(
            each -> {
              PhysicalLocation place = each.getLocations().get(0).getPhysicalLocation();
              String file = place.getArtifactLocation().getUri();
              assertThat(file).isEqualTo("core/src/main/java/com/example/Codec.java");
              assertThat(Files.readAllLines(project.root().resolve(file)))
                  .element(place.getRegion().getStartLine() - 1)
                  .asString()
                  .contains("allocateMemory(33)");
            });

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
        .contains("7 tests watched", "0 new, 4 known", "did not occur: 1", "Codec.check");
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
        .contains(
            "11 bytes leaked", "The tests of legacy were NOT watched", "Fork a JVM for the tests");
  }

  private void configureSurefire(String module, String configuration) throws IOException {
    project.edit(
        module + "/pom.xml",
        "</project>",
        "<build><plugins><plugin><artifactId>maven-surefire-plugin</artifactId><configuration>"
            + configuration
            + "</configuration></plugin></plugins></build></project>");
  }

  @Test
  void aModuleThatCannotBeWatchedIsNamedAndFailsUnlessItIsExcluded() throws Exception {
    project.edit("pom.xml", "release>17<", "release>11<");
    configureSurefire(
        "legacy",
        "<environmentVariables><JAVA_TOOL_OPTIONS>-Downs=1</JAVA_TOOL_OPTIONS></environmentVariables>");
    configureSurefire("ng", "<jvm>" + Project.installed("JDK11_HOME") + "/bin/java</jvm>");
    project.edit(
        "core/pom.xml",
        "</dependencies>",
        "<dependency><groupId>net.jqwik</groupId><artifactId>jqwik</artifactId><version>1.9.3</version><scope>test</scope></dependency></dependencies>");
    project.write(
        "core/src/test/java/com/example/EncodeTest.java",
        "package com.example; class EncodeTest { @net.jqwik.api.Example void encodes() { Codec.encode(); } }");
    Files.delete(project.root().resolve("core/src/test/java/com/example/BufferTest.java"));
    String warn = "-Dtinyheap.verdict=warn";

    assertThat(project.tinyheap("watch", warn, "--", MVN, "test").hasStatus(1).summary())
        .contains(
            "22 bytes leaked",
            "ng were NOT watched. They run on Java 11",
            "core were NOT watched. They are of the engine jqwik")
        .doesNotContain("build failed");
    assertThat(
            project
                .tinyheap("watch", warn, "-Dtinyheap.exclude=ng,core", "--", MVN, "test")
                .hasStatus(0)
                .summary())
        .contains("2 modules excluded: core, ng.");
  }

  @Test
  void aModuleThatSwitchesTheWatchOrTheSweepOffFails() throws Exception {
    configureSurefire(
        "legacy",
        "<systemPropertyVariables><tinyheap.sweep>false</tinyheap.sweep></systemPropertyVariables>");
    configureSurefire(
        "ng",
        "<systemPropertyVariables><tinyheap.enabled>false</tinyheap.enabled></systemPropertyVariables>");

    assertThat(
            project
                .tinyheap(
                    "sweep",
                    "-Dtinyheap.verdict=warn",
                    "--",
                    MVN,
                    "test",
                    "-Dtest=DecodeTest,SkipTest",
                    "-Dsurefire.failIfNoSpecifiedTests=false")
                .hasStatus(1)
                .summary())
        .contains("Nothing of legacy was swept", "ng were NOT watched")
        .doesNotContain("core were");
  }

  /**
   * Surefire 2.22.2 brings a launcher with no sessions. Only Surefire itself turns assertions on.
   */
  @Test
  void anOldSurefireSweepsJupitersTestsWithAssertionsOn() throws Exception {
    project.edit("pom.xml", "3.5.5", "2.22.2");
    project.edit("core/pom.xml", "5.14.5", "5.9.3");
    project.write(
        "core/src/main/java/com/example/Checked.java",
        "package com.example; public class Checked { static boolean copy() { Codec.copy(); return true; } public static void run() { assert copy(); } }");
    project.write(
        "core/src/test/java/com/example/CheckedTest.java",
        "package com.example; class CheckedTest { @org.junit.jupiter.api.Test void runs() { Checked.run(); } }");

    Project.Result result =
        project.tinyheap("sweep", "--", MVN, "test", "-pl", "core").hasStatus(1);

    assertThat(result.output()).contains("BUILD SUCCESS");
    assertThat(project.findings(REPORTS))
        .containsExactly("LEAK 11", "LEAK_ON_FAILURE 55", "LEFT_TO_COLLECTOR 77");
  }

  @Test
  void theSurefireThatMaven38ChoosesTakesAFinding() throws Exception {
    project.edit("pom.xml", "3.5.5", "2.12.4");

    Project.Result result =
        project
            .tinyheap(
                "sweep",
                "-Dtinyheap.verdict=fail",
                "--",
                MVN,
                "test",
                "-pl",
                "legacy",
                "-am",
                "-Dtest=DecodeTest",
                "-DfailIfNoTests=false")
            .hasStatus(1);

    assertThat(result.output())
        .contains("Tests run: 3, Failures: 2, Errors: 0", "Codec.copy leaks");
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
