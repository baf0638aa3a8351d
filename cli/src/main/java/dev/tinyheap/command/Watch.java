package dev.tinyheap.command;

import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.agent.files.Folders;
import dev.tinyheap.core.baseline.Baseline;
import dev.tinyheap.core.config.Changes;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.forks.Journal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** The verbs {@code watch} and {@code sweep}: a build with the agent in all its JVMs. */
final class Watch {
  private static final String NOTHING_WATCHED =
"""
      No test was watched, so nothing was checked. The likely causes:
        - The tests were skipped (-DskipTests), or the command runs none.
        - The tests were up to date, or their results were cached.
- They ran where JAVA_TOOL_OPTIONS does not reach, such as a container.
- They are not tests of JUnit or TestNG.""";

  /**
   * The input is new in each run. So no task is up to date now, and a later build does not take
   * this one's word.
   */
  private static final String GRADLE_SCRIPT =
      """
    allprojects {
      tasks.withType(Test).configureEach {
        inputs.property('tinyheap', UUID.randomUUID().toString())
        outputs.doNotCacheIf('TinyHeap watches these tests') { true }
      }
    }
    """;

  private Watch() {}

  static int run(String verb, CommandLine arguments) throws WrongCall, IOException {
    if (arguments.rest().isEmpty() || !arguments.words().isEmpty()) {
      throw new WrongCall(
          "put \"--\" before the command of your build, as in: java -jar tinyheap.jar "
              + verb
              + " -- mvn verify");
    }
    Map<String, String> settings = new TreeMap<>(arguments.settings());
    settings.putIfAbsent("tinyheap.suite", "true");
    if (verb.equals("sweep")) {
      settings.putIfAbsent("tinyheap.sweep", "true");
    }
    CommandLine all = new CommandLine(settings, List.of(), List.of());
    if (!arguments.settings().isEmpty()) {
      all.validate();
    }
    Set<String> known = Baseline.of(all.parameters()).entries;
    BuildReport report = new BuildReport(arguments);
    report.clear();
    Path folder = Folders.create("tinyheap-");
    try (BuildProcess build = new BuildProcess(arguments.rest())) {
      try {
        CommandRun run = new CommandRun(folder, BuildReport.ROOT, report.folder(), settings);
        run.write();
        Changes.share(folder);
        int status = build.run(environment(folder), run::printProgress);
        Exclusions excluded = Exclusions.of(arguments.parameters());
        ModuleCheck modules = new ModuleCheck(excluded, all.parameters().sweeps());
        Journal.collect(
            folder,
            (fork, pages) -> {
              modules.add(fork);
              report.add(fork, pages);
            });
        modules.judge(folder, report.results);
        if (report.results.sweep.ran) {
          all.parameters()
              .addUnreachedLines(
                  report.results,
                  report.files.classFolders().stream()
                      .filter(classes -> !excluded.coversModule(classes))
                      .toList());
        }
        if (all.parameters().updatesBaseline()) {
          countAsNew(report.results, known);
        }
        report.results.settings.addAll(
            settings.entrySet().stream().map(Map.Entry::toString).toList());
        if (status != 0) {
          report.results.problems.add(
              "The build failed with status "
                  + status
                  + ", so some tests may not have run. Its own output says why.");
        }
        return report.finish(NOTHING_WATCHED);
      } finally {
        Folders.delete(
            folder); // From then on, a JVM that has outlived the build and passes our flag on does
        // no harm.
      }
    }
  }

  /**
   * During an update, a later JVM takes the entries that an earlier one has just added for known.
   */
  private static void countAsNew(RunResults results, Set<String> known) {
    for (RunResults.Tally tally : results.findings()) {
      if (tally.standing == RunResults.Standing.KNOWN && !tally.isIn(known)) {
        tally.standing = RunResults.Standing.WARNED;
      }
    }
  }

  private static Map<String, String> environment(Path folder) throws IOException {
    String flag = ChildProcesses.flag(agent(folder).toString(), folder.toString());
    String tools = System.getenv(ChildProcesses.VARIABLE);
    Files.writeString(folder.resolve("flag"), flag);
    Files.writeString(folder.resolve("tinyheap.gradle"), GRADLE_SCRIPT);
    // Maven's build cache would skip the tests of a module, and keep the results of ours.
    String maven =
        System.getenv().getOrDefault("MAVEN_OPTS", "") + " -Dmaven.build.cache.enabled=false";
    return Map.of(
        ChildProcesses.VARIABLE,
        tools == null ? flag : flag + " " + tools,
        "MAVEN_OPTS",
        maven.strip());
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
}
