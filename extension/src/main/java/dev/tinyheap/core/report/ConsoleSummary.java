package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The few lines at the end of a run: how much was looked at, what was found, and what was not seen.
 */
public final class ConsoleSummary {
  private static final int LISTED = 3;
  private static final int LISTED_OF_A_BUILD = 10;

  private ConsoleSummary() {}

  /** For a JVM that is all of its run. */
  public static String of(RunResults results, String link) {
    return text(results, results.staleEntries(), LISTED, link);
  }

  /** For the command, after which nothing else is printed. */
  public static String ofBuild(RunResults results, String link) {
    StringBuilder ending = new StringBuilder();
    // The JVMs have printed these as they arose, but a build may hide that.
    results.notices.stream()
        .limit(LISTED_OF_A_BUILD)
        .forEach(
            notice ->
                ending
                    .append("Note: ")
                    .append(Text.shorten(notice, 600).replace("\n", "\n  "))
                    .append("\n  "));
    return text(results, results.staleEntries(), LISTED_OF_A_BUILD, ending + link);
  }

  /** For one of a build's JVMs, which cannot know whether others will follow. */
  public static String ofFork(RunResults results, String link) {
    return text(
        results,
        results.staleEntries().stream().filter(results.baseline::itsTestPassed).toList(),
        LISTED,
        "These are the results so far: any later test JVM of this module adds to them.\n  " + link);
  }

  private static String text(RunResults results, List<String> stale, int limit, String link) {
    List<String> lines =
        new ArrayList<>(List.of("TinyHeap: " + looked(results) + " " + found(results)));
    List<RunResults.Tally> fresh =
        results.findings().stream().filter(tally -> tally.standing.isNew()).toList();
    List<List<RunResults.Tally>> folds = folds(fresh);
    for (Finding.Owner owner : Finding.Owner.values()) {
      List<String> headlines =
          folds.stream()
              .filter(fold -> fold.get(0).finding.owner() == owner)
              .map(fold -> modules(results, fold) + headline(fold))
              .toList();
      if (!headlines.isEmpty()) {
        lines.add(heading(owner) + ":");
        list(lines, headlines, limit);
      }
    }
    long collected =
        results.findings().stream()
            .filter(
                tally ->
                    tally.standing == RunResults.Standing.LISTED
                        && tally.finding.isCollectedBuffer())
            .count();
    long ofTests = results.count(RunResults.Standing.LISTED) - collected;
    if (collected > 0) {
      lines.add(
          "Direct buffers were left to the garbage collector in "
              + Text.count(collected, "place")
              + ". The report lists them. To fail on them: -Dtinyheap.leaks=STRICT");
    }
    if (ofTests > 0) {
      lines.add(
          "The tests themselves have "
              + Text.count(ofTests, "leak")
              + ". The report lists them; with tinyheap.failOn=library they fail nothing.");
    }
    if (results.sweep.ran) {
      lines.addAll(SweepSummary.lines(results.sweep));
    }
    if (!stale.isEmpty()) {
      lines.add(stale(stale.size()) + ":");
      list(lines, stale, limit);
    }
    lines.addAll(unseenInWords(results));
    lines.addAll(results.problems);
    lines.add(link);
    return ("\n" + String.join("\n  ", lines)).stripTrailing();
  }

  static String looked(RunResults results) {
    return Text.count(results.watchedTests, "test")
        + " watched, of which "
        + Text.number(results.allocatingTests)
        + " allocated anything."
        + (results.excludedTests == 0
            ? ""
            : " " + Text.count(results.excludedTests, "test") + " excluded.")
        + (results.excludedModules.isEmpty()
            ? ""
            : " "
                + Text.count(results.excludedModules.size(), "module")
                + " excluded: "
                + String.join(", ", results.excludedModules)
                + ".");
  }

  static String found(RunResults results) {
    return "Findings: "
        + Text.number(results.countNew())
        + " new, "
        + Text.number(results.count(RunResults.Standing.KNOWN))
        + " known.";
  }

  static String heading(Finding.Owner owner) {
    return owner == Finding.Owner.LIBRARY ? "In the code under test" : "In the tests themselves";
  }

  static String stale(int count) {
    return "Baseline entries that did not occur: "
        + Text.number(count)
        + ". Their tests ran, so they are stale and can be deleted";
  }

  /** Puts the findings that one line of test code has caused together, and keeps the order. */
  static List<List<RunResults.Tally>> folds(List<RunResults.Tally> findings) {
    Map<String, List<RunResults.Tally>> folds = new LinkedHashMap<>();
    for (RunResults.Tally tally : findings) {
      StackTraceElement dropper = tally.finding.droppedAt();
      folds
          .computeIfAbsent(
              dropper == null ? tally.finding.key() : Text.frame(dropper),
              unused -> new ArrayList<>())
          .add(tally);
    }
    return List.copyOf(folds.values());
  }

  /** Names the modules of some findings, unless the run has only one. */
  static String modules(RunResults results, List<RunResults.Tally> findings) {
    List<String> modules =
        findings.stream().flatMap(tally -> tally.modules.stream()).distinct().sorted().toList();
    return results.modules.size() < 2 || modules.isEmpty()
        ? ""
        : "[" + Text.shorten(String.join(", ", modules), 60) + "] ";
  }

  /** Returns a sentence for each thing that was not watched or not checked. */
  static List<String> unseenInWords(RunResults results) {
    return unseen(results).stream()
        .map(line -> line.replace("(s)", line.startsWith("1 ") ? "" : "s"))
        .toList();
  }

  /** The same, but worded alike for any count. */
  static List<String> unseen(RunResults results) {
    List<String> lines = new ArrayList<>();
    results.unchecked.forEach((what, count) -> lines.add(Text.number(count) + " " + what));
    return lines;
  }

  static String headline(List<RunResults.Tally> fold) {
    Finding first = fold.get(0).finding;
    StackTraceElement dropper = first.droppedAt();
    if (fold.size() == 1 || dropper == null) {
      return headline(fold.get(0));
    }
    return Text.count(fold.size(), "finding")
        + " caused at "
        + TextReport.brief(dropper)
        + ", such as: "
        + first.title();
  }

  static String headline(RunResults.Tally tally) {
    StackTraceElement blamed = tally.finding.blamed();
    return tally.finding.title()
        + (blamed == null ? "" : ", at " + TextReport.brief(blamed))
        + tally.tests.keySet().stream()
            .findFirst()
            .map(test -> ", in " + Text.shorten(test, 100))
            .orElse("")
        + (tally.testCount > 1 ? " and " + Text.count(tally.testCount - 1, "more test") : "");
  }

  static void list(List<String> lines, List<String> items, int limit) {
    items.stream().limit(limit).forEach(item -> lines.add("- " + Text.shorten(item, 300)));
    if (items.size() > limit) {
      lines.add("- and " + Text.number(items.size() - limit) + " more");
    }
  }
}
