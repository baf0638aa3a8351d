package dev.tinyheap.command;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.baseline.Baseline;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.report.ReportFolder;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** The verb {@code merge}: one report and one verdict from those of several jobs. */
final class Merge {
  private static final int SEARCH_DEPTH = 8;
  private static final List<String> SETTINGS =
      List.of(
          "tinyheap.baseline",
          "tinyheap.baseline.update",
          "tinyheap.report.dir",
          "tinyheap.report",
          "tinyheap.verdict",
          "tinyheap.failOn",
          "tinyheap.sweep.minTried");

  private Merge() {}

  static int run(CommandLine arguments) throws WrongCall, IOException {
    List<String> folders =
        Stream.concat(arguments.words().stream(), arguments.rest().stream()).toList();
    if (folders.isEmpty()) {
      throw new WrongCall("name the report folders, as in: java -jar tinyheap.jar merge job1 job2");
    }
    arguments.validate();
    for (String name : arguments.settings().keySet()) {
      if (!SETTINGS.contains(name)) {
        System.err.println("TinyHeap: merge runs no tests, so " + name + " has no effect.");
      }
    }
    BuildReport report = new BuildReport(arguments);
    // All are read before anything is written, so that a bad one leaves things as they were.
    Map<Path, RunResults> parts = new LinkedHashMap<>();
    for (String folder : folders) {
      for (Path summary : summariesIn(CommandLine.path(folder), report)) {
        parts.put(requireNonNull(summary.toRealPath().getParent()), SummaryReader.read(summary));
      }
    }
    dropEarlierMerges(parts);
    Path output = Files.exists(report.folder()) ? report.folder().toRealPath() : report.folder();
    if (parts.containsKey(output)) {
      throw new WrongCall(
          output
              + " holds the report of a job, which the merged one would replace. Name another folder with -Dtinyheap.report.dir.");
    }
    report.clear();
    parts.forEach(
        (job, part) -> {
          if (!part.hasLooked()) {
            part.notices.clear();
            part.problems.add("The job in " + job + " has watched no test.");
          }
          report.results.mergedFrom.add(
              output.relativize(job).toString().replace(File.separatorChar, '/'));
          report.add(part, job);
        });
    judge(report.results, arguments);
    return report.finish("No test was watched in any of these reports, so nothing was checked.");
  }

  /**
   * An earlier merge adds nothing to its own jobs, and must not count twice, or bring back what
   * they no longer have.
   */
  private static void dropEarlierMerges(Map<Path, RunResults> parts) {
    Set<Path> all = Set.copyOf(parts.keySet());
    parts
        .entrySet()
        .removeIf(
            part ->
                !part.getValue().mergedFrom.isEmpty()
                    && part.getValue().mergedFrom.stream()
                        .allMatch(
                            job ->
                                job.indexOf(0) < 0
                                    && all.contains(part.getKey().resolve(job).normalize())));
  }

  /**
   * CI systems unpack each job's files into a folder of its own, so each of those must have a
   * summary.
   */
  private static List<Path> summariesIn(Path folder, BuildReport report)
      throws WrongCall, IOException {
    if (folder.endsWith(ReportFolder.SUMMARY) && Files.isRegularFile(folder)) {
      return List.of(folder);
    }
    if (!Files.isDirectory(folder)) {
      throw new WrongCall("there is no folder " + folder + ".");
    }
    try (Stream<Path> files = Files.walk(folder.toRealPath(), SEARCH_DEPTH);
        Stream<Path> entries = Files.list(folder.toRealPath())) {
      List<Path> found =
          files
              .filter(file -> file.endsWith(ReportFolder.SUMMARY) && Files.isRegularFile(file))
              .sorted()
              .toList();
      if (found.isEmpty()) {
        throw new WrongCall(
            "there is no " + ReportFolder.SUMMARY + " in " + folder + ". Did its job finish?");
      }
      entries
          .filter(Files::isDirectory)
          .filter(
              job ->
                  ReportFolder.SUBFOLDERS.stream().noneMatch(job::endsWith)
                      && !String.valueOf(job.getFileName()).startsWith(".")
                      && !report.folder().startsWith(job))
          .filter(job -> found.stream().noneMatch(summary -> summary.startsWith(job)))
          .sorted()
          .forEach(
              job ->
                  report.results.problems.add(
                      "There is no "
                          + ReportFolder.SUMMARY
                          + " in "
                          + job
                          + ". Did its job finish? If it is no job, name the others one by one."));
      return found;
    } catch (UncheckedIOException e) {
      throw requireNonNull(e.getCause());
    }
  }

  /** A job may have been told only to warn, so that the verdict is left to this step. */
  private static void judge(RunResults results, CommandLine arguments) {
    Baseline baseline = Baseline.of(arguments.parameters());
    results.baseline.entries.addAll(baseline.entries);
    if (!arguments.parameters().failsOnTestsLeaks()) {
      results.findings().stream()
          .filter(tally -> tally.finding.isTestsOwnLeak())
          .forEach(tally -> tally.standing = Standing.LISTED);
    }
    List<RunResults.Tally> judged =
        results.findings().stream().filter(tally -> tally.standing != Standing.LISTED).toList();
    baseline.add(
        judged.stream()
            .flatMap(tally -> tally.entries.stream())
            .map(entries -> entries.get(0))
            .toList());
    for (RunResults.Tally tally : judged) {
      if (tally.isIn(baseline.entries)) {
        tally.standing = Standing.KNOWN;
      } else if (tally.standing == Standing.NEW
          && (arguments.parameters().onlyWarns()
              || (baseline.updates && !tally.entries.isEmpty()))) {
        tally.standing = Standing.WARNED;
      }
    }
  }
}
