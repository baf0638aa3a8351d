package dev.tinyheap.commandtests;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The command around single JVMs. */
class ScriptTest {
  private static final String REPORTS = "target/tinyheap";

  private Project project;
  private String classPath;

  @BeforeEach
  void copy(@TempDir Path folder) throws Exception {
    project = Project.in(folder);
  }

  /** Compiles a test class with these members, and returns the command that runs it. */
  private List<String> tests(String members, String... first) throws Exception {
    project.write(
        "odd/place/com/example/OwnTest.java",
        "package com.example; import org.junit.jupiter.api.*; class OwnTest {\n" + members + "}");
    if (classPath == null) {
      classPath = project.compile("core/src/test") + File.pathSeparator + Project.testClasses();
    }
    project.javac(
        project.root().resolve("build/classes/java/test").toString(),
        classPath + File.pathSeparator + Project.JAR,
        "odd");
    String all = String.join(File.pathSeparator, first) + File.pathSeparator + classPath;
    return List.of(
        Project.JAVA, Project.QUICK, "-cp", all, Launch.class.getName(), "com.example.OwnTest");
  }

  private String jar(String name, String... content) {
    String jar = project.root().resolve(name).toString();
    String[] arguments =
        Stream.concat(Stream.of("-c", "-f", jar), Stream.of(content)).toArray(String[]::new);
    assertThat(ToolProvider.findFirst("jar").orElseThrow().run(System.out, System.err, arguments))
        .isZero();
    return jar;
  }

  @Test
  void directBuffersAreOnlyListedUnlessTheProjectSaysOtherwise() throws Exception {
    List<String> build = tests("@Test void drops() { java.nio.ByteBuffer.allocateDirect(9); }");

    assertThat(project.tinyheap("watch", "--", build).hasStatus(0).summary())
        .contains("0 new", "garbage collector in 1 place");
    assertThat(project.summary(REPORTS).at("/findings/0/source/path").asText())
        .isEqualTo("odd/place/com/example/OwnTest.java");

    project.write(
        "build/classes/java/test/junit-platform.properties",
        "tinyheap.leaks=STRICT\ntinyheap.threads=SPAWNED\ntinyheap.report.dir=own");
    assertThat(project.tinyheap("watch", "--", build).hasStatus(1).output()).contains("1 passed");
    assertThat(project.summary(REPORTS).get("settings").toString()).contains("threads=SPAWNED");
    String page = project.summary(REPORTS).at("/findings/0/pages/0").asText();
    assertThat(project.root().resolve(REPORTS).resolve(page)).isRegularFile();

    project.tinyheap("watch", "-Dtinyheap.leaks=ALLOW_GC", "--", build).hasStatus(0);
  }

  @Test
  void aJvmThatDiesNamesItsTestAndKeepsItsFindings() throws Exception {
    List<String> build =
        tests(
            """
            @Test void first() { Codec.encode(); }
            @Test void thenDies() { Runtime.getRuntime().halt(0); }
            """);

    assertThat(
            project
                .tinyheap("watch", "-Dtinyheap.verdict=warn", "--", build)
                .hasStatus(1)
                .summary())
        .contains("1 test watched", "11 bytes leaked", "while running OwnTest > thenDies()");
  }

  @Test
  void aTestsChildHearsNothingOfTheAgent() throws Exception {
    List<String> build =
        tests(
            """
            @Test void forks() throws Exception {
              Process child = Runtime.getRuntime().exec(new String[] {"sh", "-c", "echo $JAVA_TOOL_OPTIONS"});
              Assertions.assertEquals("-Downs=1\\n", new String(child.getInputStream().readAllBytes()));
              Assertions.assertEquals("1", System.getProperty("owns"));
            }
            """);
    ProcessBuilder command =
        project.prepare(Project.JAVA, "-jar", Project.JAR, "watch", "--", build);
    command.environment().put("JAVA_TOOL_OPTIONS", "-Downs=1");

    assertThat(project.await(command.start()).hasStatus(0).output()).contains("1 passed");
  }

  @Test
  void aDaemonThatKeepsTheFlagWatchesNothingLater() throws Exception {
    List<String> build = tests("@Test void leaks() { Codec.encode(); }");
    project.tinyheap("watch", "--", "sh", "-c", "printf %s \"$JAVA_TOOL_OPTIONS\" >kept");
    ProcessBuilder later = project.prepare(build);
    later.environment().put("JAVA_TOOL_OPTIONS", Files.readString(project.root().resolve("kept")));

    assertThat(project.await(later.start()).hasStatus(0).output())
        .contains("tinyheap.jar", "1 passed")
        .doesNotContain("TinyHeap:");
  }

  @Test
  void onJdk21TheSummaryOwnsUpToArenas() throws Exception {
    List<String> build =
        new ArrayList<>(
            tests(
                """
      @Test void copies() throws Exception {
        Codec.copy();
        Class<?> arena = Class.forName("java.lang.foreign.Arena");
        arena.getMethod("allocate", long.class, long.class).invoke(arena.getMethod("ofConfined").invoke(null), 8, 8);
      }
      """));
    build.set(0, Project.installed("JDK21_HOME").resolve("bin/java").toString());

    assertThat(project.tinyheap("sweep", "--", build).hasStatus(1).summary())
        .contains("Codec.copy leaks", "1 allocation from an arena went unwatched");
  }

  @Test
  void aSweepThatTriesNothingFailsAlthoughTheBuildPasses() throws Exception {
    List<String> build = tests("@Test void copies() { Codec.copy(); }");

    Project.Result result =
        project.tinyheap("sweep", "-Dtinyheap.sweep.budgetSeconds=0", "--", build);

    assertThat(result.hasStatus(1).output()).contains("1 passed");
    assertThat(result.summary()).contains("was swept. A line's reason: the sweep's time was up");
  }

  @Test
  void aSignalInASweepIsSaidToHaveCutItShort() throws Exception {
    List<String> build =
        tests(
            """
      @Test void waitsInAWorker() throws Exception {
        Codec.check();
        if (System.getProperty("tinyheap.sweep.run") != null) Thread.sleep(300_000);
      }
      """);
    Process command =
        project.prepare(Project.JAVA, "-jar", Project.JAR, "sweep", "--", build).start();
    while (command.isAlive() && command.descendants().count() < 2) {
      Thread.sleep(50);
    }

    command.destroy();

    assertThat(project.await(command).hasStatus(143).summary())
        .contains("while running the sweep")
        .doesNotContain("sweep=false");
  }

  @Test
  void aProjectsOwnCopyOfAnotherReleaseGivesWayAndItsAnnotationsStillFail() throws Exception {
    project.write("older/SuiteRun.java", "package dev.tinyheap.core.test; class SuiteRun {}");
    project.write("older/Premain.java", "package dev.tinyheap.agent; class Premain {}");
    project.write(
        "older/Gone.java",
        """
        package dev.tinyheap.launcher;
        import org.junit.platform.engine.*;
        public class Gone implements org.junit.platform.launcher.PostDiscoveryFilter {
          public FilterResult apply(TestDescriptor test) { throw new NoSuchMethodError(); }
        }""");
    project.write(
        "older/META-INF/services/org.junit.platform.launcher.PostDiscoveryFilter",
        "dev.tinyheap.launcher.Gone");
    String classes = project.root().resolve("older").toString();
    project.javac(classes, Project.classPath("frameworks"), "older");
    List<String> build =
        tests(
            """
            @Test void plain() { Codec.encode(); }
            @Test @dev.tinyheap.junit.TinyHeap void annotated() { Codec.decode(); }
            @Test void sweeps() { dev.tinyheap.junit.Sweep.of(Codec::copy).run(); }
            """,
            jar("older.jar", "-C", classes, "."));

    assertThat(project.tinyheap("watch", "--", build).hasStatus(1).output())
        .contains("\n1 passed", "The build failed with status 7");
    assertThat(project.findings(REPORTS))
        .containsExactly("LEAK 22", "LEAK 11", "LEAK_ON_FAILURE 55");
  }

  @Test
  void aParameterThatPicksNothingInOneJvmIsNoMistakeIfItDoesInAnother() throws Exception {
    List<String> java = tests("@Test void copies() { Codec.copy(); }");
    List<String> both =
        Stream.concat(
                Stream.of(
                    "sh", "-c", "\"$@\" com.example.BufferTest; \"$@\" com.example.OwnTest", "sh"),
                java.stream().limit(java.size() - 1))
            .toList();

    Project.Result only = project.tinyheap("sweep", "-Dtinyheap.sweep.only=Codec.copy", "--", both);

    assertThat(only.summary()).contains("Codec.copy leaks").doesNotContain("has picked no");

    String replay = only.output().split("To replay it: ", 2)[1].lines().findFirst().orElseThrow();
    Project.Result replayed = project.tinyheap("sweep", replay, "--", both);

    assertThat(replayed.summary()).contains("Codec.copy leaks").doesNotContain("has picked no");
  }

  @Test
  void aSignalEndsTheBuildAndWhatWasFoundIsReported() throws Exception {
    List<String> build =
        tests(
            """
            @Test void first() { Codec.encode(); }
            @Test void thenWaits() throws Exception { System.out.println("waiting"); Thread.sleep(300_000); }
            """);
    Process command =
        project.prepare(Project.JAVA, "-jar", Project.JAR, "watch", "--", build).start();
    while (command.isAlive() && !Files.readString(project.log()).contains("waiting")) {
      Thread.sleep(50);
    }
    List<ProcessHandle> children = command.descendants().toList();
    command.destroy();

    assertThat(project.await(command).hasStatus(143).summary())
        .contains("11 bytes leaked", "thenWaits()");
    assertThat(children).isNotEmpty().noneMatch(ProcessHandle::isAlive);
  }
}
