package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The project {@code mixed} under real Gradle, in each version that a variable names. */
class GradleTest {
  private static final String REPORTS = "build/tinyheap";

  private Project project;

  @BeforeEach
  void copy(@TempDir Path folder) throws Exception {
    project = Project.in(folder);
    Files.delete(project.root().resolve("pom.xml"));
  }

  private static List<String> gradle(int version) {
    return List.of(
        Project.installed("GRADLE" + version + "_HOME").resolve("bin/gradle").toString(),
        "--console=plain");
  }

  /** The build asks for all of Gradle's caches, and one module sets JAVA_TOOL_OPTIONS. */
  @ParameterizedTest
  @ValueSource(ints = {8, 9})
  void theCommandSeesEveryModuleEachTimeAndLeavesNoTrace(int version) throws Exception {
    List<String> gradle = gradle(version);
    project.run(gradle, "--no-daemon", "test").hasStatus(0);

    Project.Result swept = project.tinyheap("sweep", "--", gradle, "--daemon", "test").hasStatus(1);
    assertThat(swept.summary())
        .contains("7 tests watched")
        .doesNotContain("build failed", "NOT watched");
    assertThat(project.findings(REPORTS))
        .containsExactly(
            "LEAK 44",
            "LEAK 33",
            "LEAK 22",
            "LEAK 11",
            "LEAK_ON_FAILURE 55",
            "LEFT_TO_COLLECTOR 77");

    Project.Result again =
        project.tinyheap("watch", "--", "sh", "-c", "\"$@\"", "sh", gradle, "test").hasStatus(1);
    assertThat(again.summary()).contains("7 tests watched", "4 new");

    assertThat(project.run(gradle, "--no-daemon", "test").hasStatus(0).output())
        .contains("Reusing configuration cache")
        .doesNotContain("tinyheap", ":test UP-TO-DATE");
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 9})
  void theManualsSnippetPassesFlagsOnAndWorkersShareAReport(int version) throws Exception {
    String snippet =
        Files.readString(Path.of("../../docs/setup.md"))
            .split("```kotlin\n|\n```\n\nFor the annotations", -1)[1];
    project.write("core/build.gradle.kts", snippet.replace("/path/to/tinyheap.jar", Project.JAR));

    project.run(gradle(version), "--no-daemon", ":core:test", "-Dtinyheap.suite=true").hasStatus(1);

    assertThat(project.summary("core/" + REPORTS).get("watchedTests").asInt()).isEqualTo(4);
    assertThat(project.findings("core/" + REPORTS)).contains("LEAK 11", "LEFT_TO_COLLECTOR 77");
  }
}
