package dev.tinyheap.commandtests;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * What the command adds to a build whose tests allocate nothing: {@code mvn package -Pcommand
 * -Dtest=CostBenchmark -Dsurefire.failIfNoSpecifiedTests=false}.
 */
class CostBenchmark {
  private static final int ROUNDS = 5;
  private static final Pattern TIMES =
      Pattern.compile("(?s).*\n(\\d+)m([0-9.]+)s (\\d+)m([0-9.]+)s\n");

  @Test
  void aroundAMavenBuild(@TempDir Path folder) throws Exception {
    Project project = Project.in(folder);
    project.write(
        "idle/pom.xml",
        Files.readString(project.root().resolve("core/pom.xml"))
            .replaceAll("(?s)<build>.*</build>", ""));
    for (int i = 0; i < 20; i++) {
      StringBuilder tests = new StringBuilder("class Idle" + i + "Test {");
      for (int j = 0; j < 10; j++) {
        tests.append("@org.junit.jupiter.api.Test void test" + j + "() {}");
      }
      project.write("idle/src/test/java/Idle" + i + "Test.java", tests + "}");
    }
    List<String> build = List.of("-f", "idle", "-DargLine=", "clean", "verify");
    List<String> command = List.of(Project.JAVA, "-jar", Project.JAR, "watch", "--");
    double[] bare = {Double.MAX_VALUE, Double.MAX_VALUE};
    double[] watched = bare.clone();
    for (int round = 0; round < ROUNDS; round++) {
      measure(project, List.of(), build, bare);
      measure(project, command, build, watched);
    }
    System.out.printf(
        "Least of %d. Wall: %.1f s bare, %.1f s watched, %.2f times. CPU: %.1f s, %.1f s, %.2f times.%n",
        ROUNDS,
        bare[0],
        watched[0],
        watched[0] / bare[0],
        bare[1],
        watched[1],
        watched[1] / bare[1]);
  }

  /** Keeps the least wall time and the least CPU time. A shell knows that of its children. */
  private static void measure(
      Project project, List<String> prefix, List<String> build, double[] least) throws Exception {
    ProcessBuilder builder =
        project.prepare("sh", "-c", "\"$@\" && times", "sh", prefix, MavenTest.MVN, build);
    builder.environment().compute("MAVEN_OPTS", (name, all) -> all.replace(Project.QUICK, ""));
    long start = System.nanoTime();
    Matcher times = TIMES.matcher(project.await(builder.start()).hasStatus(0).output());
    least[0] =
        Math.min(least[0], (double) Duration.ofNanos(System.nanoTime() - start).toMillis() / 1000);
    if (!times.matches()) {
      throw new IllegalStateException("The shell printed no times.");
    }
    double cpu = 0;
    for (int group : new int[] {1, 3}) {
      cpu +=
          60 * Double.parseDouble(times.group(group)) + Double.parseDouble(times.group(group + 1));
    }
    least[1] = Math.min(least[1], cpu);
  }
}
