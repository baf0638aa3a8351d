package dev.tinyheap.command;

import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.report.ConsoleSummary;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.source.ProjectFiles;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The one report that the command makes of many results, and its verdict. */
final class BuildReport {
  static final Path ROOT = Path.of("").toAbsolutePath();

  static final int PASSED = 0;
  static final int FAILED = 1;
  static final int WRONG_CALL = 2;

  /** A name from another machine must lead nowhere but to a page in its own folder. */
  private static final Pattern PAGE = Pattern.compile("[A-Za-z0-9-]{1,100}-[0-9a-f]{12}\\.html");

  final RunResults results = new RunResults();
  final ProjectFiles files = new ProjectFiles(ROOT);
  private final ReportFolder reports;
  private final boolean wanted;
  private final Parameters parameters;

  BuildReport(CommandLine arguments) {
    Optional<String> folder = arguments.parameters().text("tinyheap.report.dir");
    reports =
        new ReportFolder(
            ReportFolder.When.ALWAYS,
            Optional.of(folder.orElseGet(BuildReport::usual)),
            BuildReport.class);
    wanted = arguments.parameters().reportWhen() != ReportFolder.When.NEVER;
    parameters = arguments.parameters();
  }

  private static String usual() {
    boolean gradle =
        Stream.of("settings.gradle", "settings.gradle.kts", "build.gradle", "build.gradle.kts")
            .anyMatch(BuildReport::exists);
    boolean usesBuild = !exists("pom.xml") && (gradle || (exists("build/.") && !exists("target")));
    return usesBuild ? "build/tinyheap" : "target/tinyheap";
  }

  private static boolean exists(String name) {
    return Files.exists(ROOT.resolve(name));
  }

  Path folder() {
    return reports.folder();
  }

  /** Takes an earlier run's index away, so that it cannot be mistaken for this one's. */
  void clear() throws WrongCall {
    try {
      if (wanted) {
        Files.createDirectories(folder());
        reports.deleteIndex();
      }
    } catch (IOException e) {
      throw new WrongCall(
          "the report cannot be written to "
              + folder()
              + " ("
              + (e instanceof FileAlreadyExistsException ? e.getMessage() : e)
              + "). Name another folder with -Dtinyheap.report.dir.");
    }
  }

  /** Adds results, with copies of the pages that they link to. */
  void add(RunResults part, Path pages) {
    for (RunResults.Tally tally : part.findings()) {
      for (Map.Entry<String, String> test : tally.tests.entrySet()) {
        if (!wanted || !fetch(test.getValue(), pages)) {
          test.setValue("");
        }
      }
    }
    results.add(part);
  }

  private boolean fetch(String page, Path from) {
    if (!PAGE.matcher(page).matches() || !isPlainFile(from.resolve(page))) {
      return false;
    }
    try {
      Files.createDirectories(folder());
      for (String name : List.of(page, page.replaceFirst("html$", "json"))) {
        if (isPlainFile(from.resolve(name))) {
          Files.copy(
              from.resolve(name), folder().resolve(name), StandardCopyOption.REPLACE_EXISTING);
        }
      }
      return true;
    } catch (IOException unwritable) {
      return false;
    }
  }

  private static boolean isPlainFile(Path file) {
    return Files.isRegularFile(file, LinkOption.NOFOLLOW_LINKS);
  }

  /** Writes and prints the report, and returns the exit status. */
  int finish(String ifNothingWasWatched) {
    if (!results.hasLooked() && results.problems.isEmpty()) {
      results.notices.add(ifNothingWasWatched);
    }
    int least = parameters.minTried();
    Coverage.percentTried(results.sweep.coverage.ownClasses()).stream()
        .filter(tried -> tried < least)
        .forEach(
            tried ->
                results.problems.add(
                    "Only "
                        + tried
                        + "% of the project's own lines were tried, and tinyheap.sweep.minTried asks for "
                        + least
                        + "%. The report shows the others."));
    if (least > 0 && !results.sweep.ran && results.allocatingTests > 0) {
      results.notices.add("tinyheap.sweep.minTried has no effect, since no sweep ran.");
    }
    String link = "";
    try {
      if (wanted) {
        reports.writeIndex(results, files);
        link = "Report: " + reports.index().toUri();
      }
    } catch (IOException e) {
      link = "The report could not be written: " + e;
    }
    System.err.println(ConsoleSummary.ofBuild(results, whyNothingFails() + link));
    if (results.count(RunResults.Standing.NEW) > 0 || !results.problems.isEmpty()) {
      return FAILED;
    }
    return results.hasLooked() ? PASSED : WRONG_CALL;
  }

  /** New findings and a status of 0 would otherwise look like a mistake. */
  private String whyNothingFails() {
    if (results.count(RunResults.Standing.WARNED) == 0
        || results.count(RunResults.Standing.NEW) > 0) {
      return "";
    }
    if (parameters.updatesBaseline()) {
      return "The new findings fail nothing, because the baseline was updated.\n  ";
    }
    return parameters.onlyWarns()
        ? "The new findings fail nothing, because of tinyheap.verdict=warn.\n  "
        : "";
  }
}
