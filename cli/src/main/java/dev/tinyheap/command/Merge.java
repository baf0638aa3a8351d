package dev.tinyheap.command;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.baseline.Baseline;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.report.ReportFolder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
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
          "tinyheap.verdict");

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
      for (Path summary : summariesIn(CommandLine.path(folder), report.folder())) {
        parts.put(summary.toRealPath(), SummaryReader.read(summary));
      }
    }
    report.clear();
    parts.forEach(
        (summary, part) -> {
          if (part.watchedTests == 0) {
            part.notices.clear();
            part.unchecked.put("of the merged reports watched no test", 1L);
          }
          report.add(part, requireNonNull(summary.getParent()));
        });
    judge(report.results, arguments);
    return report.finish("No test was watched in any of these reports, so nothing was checked.");
  }

  /** CI systems unpack each job's files into a folder of its own, so look below if need be. */
  private static List<Path> summariesIn(Path folder, Path output) throws WrongCall, IOException {
    Path direct =
        folder.endsWith(ReportFolder.SUMMARY) ? folder : folder.resolve(ReportFolder.SUMMARY);
    if (Files.isRegularFile(direct)) {
      return List.of(direct);
    }
    if (!Files.isDirectory(folder)) {
      throw new WrongCall("there is no folder " + folder + ".");
    }
    try (Stream<Path> files = Files.walk(folder, SEARCH_DEPTH)) {
      List<Path> found =
          files
              .filter(file -> file.endsWith(ReportFolder.SUMMARY) && Files.isRegularFile(file))
              .filter(file -> !output.equals(file.getParent()))
              .sorted()
              .toList();
      if (found.isEmpty()) {
        throw new WrongCall(
            "there is no " + ReportFolder.SUMMARY + " in " + folder + ". Did its job finish?");
      }
      return found;
    } catch (UncheckedIOException e) {
      throw requireNonNull(e.getCause());
    }
  }

  /** A job may have been told only to warn, so that the verdict is left to this step. */
  private static void judge(RunResults results, CommandLine arguments) {
    Baseline baseline = Baseline.of(arguments.parameters());
    results.baseline.entries.addAll(baseline.entries);
    baseline.add(
        results.findings().stream()
            .flatMap(tally -> tally.entries.stream())
            .map(entries -> entries.get(0))
            .toList());
    for (RunResults.Tally tally : results.findings()) {
      if (!tally.entries.isEmpty()
          && tally.entries.stream()
              .allMatch(met -> met.stream().anyMatch(baseline.entries::contains))) {
        tally.standing = Standing.KNOWN;
      } else if (tally.standing == Standing.NEW
          && (arguments.parameters().onlyWarns()
              || (baseline.updates && !tally.entries.isEmpty()))) {
        tally.standing = Standing.WARNED;
      }
    }
  }
}
