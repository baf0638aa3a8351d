package dev.tinyheap.command;

import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.forks.Journal;
import java.io.File;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;

/** The verbs {@code watch} and {@code sweep}: a build with the agent in all its JVMs. */
final class Watch {
  private static final String NOTHING_WATCHED =
      """
      No test was watched, so nothing was checked. The likely causes:
        - The tests were skipped (-DskipTests), or the command runs none.
        - The tests were up to date, or their results were cached. With Gradle, run "test --rerun".
        - They ran where JAVA_TOOL_OPTIONS does not reach, such as a container, or on a JDK before 17.
        - The project sets tinyheap.enabled=false or tinyheap.suite=false.
        - They are not tests of JUnit or TestNG.""";

  private Watch() {}

  static int run(String verb, CommandLine arguments) throws WrongCall, IOException {
    if (arguments.rest().isEmpty() || !arguments.words().isEmpty()) {
      throw new WrongCall(
          "put \"--\" before the command of your build, as in: java -jar tinyheap.jar "
              + verb
              + " -- mvn verify");
    }
    arguments.validate();
    Map<String, String> settings = new TreeMap<>(arguments.settings());
    settings.putIfAbsent("tinyheap.suite", "true");
    if (verb.equals("sweep")) {
      settings.putIfAbsent("tinyheap.sweep", "true");
    }
    BuildReport report = new BuildReport(arguments);
    report.clear();
    Path folder = Files.createTempDirectory("tinyheap-").toAbsolutePath();
    try (BuildProcess build = new BuildProcess(arguments.rest())) {
      try {
        CommandRun run = new CommandRun(folder, BuildReport.ROOT, report.folder(), settings);
        run.write();
        int status = build.run(environment(folder));
        Journal.collect(folder, report::add);
        report.results.settings.addAll(
            settings.entrySet().stream().map(Map.Entry::toString).toList());
        explain(report.results, status, folder, verb.equals("sweep"));
        return report.finish(NOTHING_WATCHED);
      } finally {
        delete(folder);
      }
    }
  }

  private static Map<String, String> environment(Path folder) throws IOException {
    String flag = ChildProcesses.flag(agent(folder).toString(), folder.toString());
    String tools = System.getenv(ChildProcesses.VARIABLE);
    String gradle = System.getenv().getOrDefault("GRADLE_OPTS", "");
    return Map.of(
        ChildProcesses.VARIABLE,
        tools == null ? flag : flag + " " + tools,
        // A daemon that began in this build would keep the agent for good.
        "GRADLE_OPTS",
        (gradle + " -Dorg.gradle.daemon=false").strip());
  }

  /** Copies the jar if the build might clean it away, or if no JVM could read its path. */
  private static Path agent(Path folder) throws IOException {
    Path jar = AgentStart.ownJar();
    String inProject =
        jar.startsWith(BuildReport.ROOT) ? BuildReport.ROOT.relativize(jar).toString() : "";
    return inProject.matches("(.*[/\\\\])?(target|build|out)[/\\\\].*")
            || jar.toString().matches(".*[=\"].*")
        ? Files.copy(jar, folder.resolve("tinyheap.jar"))
        : jar;
  }

  private static void explain(RunResults results, int status, Path folder, boolean sweeps)
      throws IOException {
    try (DirectoryStream<Path> notes = Files.newDirectoryStream(folder, "*.{note,problem}")) {
      for (Path note : notes) {
        (note.toString().endsWith(".note") ? results.notices : results.problems)
            .add(Files.readString(note));
      }
    }
    if (sweeps && results.allocatingTests > 0 && !results.sweep.ran) {
      results.notices.add(
          "No sweep ran, so no error path was checked. Does the project set tinyheap.sweep=false?");
    }
    if (status != 0) {
      results.problems.add(
          "The build failed with status "
              + status
              + ", so some tests may not have run. Its own output says why.");
    }
  }

  /** From then on, a JVM that has outlived the build and passes our flag on does no harm. */
  private static void delete(Path folder) {
    File[] files = folder.toFile().listFiles();
    for (File file : files == null ? new File[0] : files) {
      file.delete();
    }
    folder.toFile().delete();
  }
}
