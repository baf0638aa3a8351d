package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class GradleTest {
  @TempDir static Path home;
  private static String gradleClassPath;
  private static String gradleJava;

  private Project project;
  private String tests;

  @BeforeAll
  static void install() throws Exception {
    String jdk = System.getProperty("gradle.jdk", "");
    assumeTrue(
        !jdk.isEmpty() || Runtime.version().feature() <= 23,
        "Only the workers of Gradle 8.11 run on this JDK. Name an older one with -Dgradle.jdk.");
    gradleJava = jdk.isEmpty() ? Project.JAVA : Path.of(jdk, "bin", "java").toString();
    gradleClassPath = Project.testClasses() + File.pathSeparator + GradleHome.install(home);
  }

  @BeforeEach
  void copy(@TempDir Path folder) throws Exception {
    project = Project.in(folder);
    tests = project.compile("core/src/test", "legacy/src/test", "ng/src/test");
    Files.delete(project.root().resolve("pom.xml"));
  }

  private List<String> gradle(String agent, String... flags) {
    List<String> command =
        new ArrayList<>(List.of(gradleJava, Project.QUICK, "-Dworker.java=" + Project.JAVA));
    command.addAll(List.of(flags));
    command.addAll(
        List.of(
            "--add-opens=java.base/java.lang=ALL-UNNAMED",
            "-cp",
            gradleClassPath,
            getClass().getPackageName() + ".GradleBuild",
            home.resolve("user").toString(),
            tests,
            agent));
    return command;
  }

  @Test
  void theCommandJoinsAllWorkersOfAllThreeFrameworks() throws Exception {
    Project.Result result =
        project.tinyheap("sweep", "--", gradle(""), "jupiter", "junit4", "testng").hasStatus(1);

    assertThat(result.summary()).contains("7 tests watched").doesNotContain("build failed");
    assertThat(project.findings("build/tinyheap"))
        .containsExactly(
            "LEAK 44",
            "LEAK 33",
            "LEAK 22",
            "LEAK 11",
            "LEAK_ON_FAILURE 55",
            "LEFT_TO_COLLECTOR 77");
  }

  @Test
  void theManualsSnippetPassesFlagsOnAndWorkersShareAReport() throws Exception {
    project.run(gradle(Project.JAR, "-Dtinyheap.suite=true"), "jupiter").hasStatus(1);
    assertThat(project.summary("build/tinyheap").get("watchedTests").asInt()).isEqualTo(4);
    assertThat(project.findings("build/tinyheap")).contains("LEAK 11", "LEFT_TO_COLLECTOR 77");

    project.run(gradle(Project.JAR, "-Dtinyheap.suite=true"), "junit4").hasStatus(1);
    assertThat(project.findings("build/tinyheap")).containsExactly("LEAK 22");
  }
}
