package dev.tinyheap.junit.report;

import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.RunResults;
import dev.tinyheap.junit.finding.TextReport;
import java.util.ArrayList;
import java.util.List;

/**
 * The few lines at the end of a run: how much was looked at, what was found, and what was not seen.
 */
public final class ConsoleSummary {
  private static final int LISTED = 3;

  private ConsoleSummary() {}

  public static String of(RunResults results, String link) {
    List<String> lines =
        new ArrayList<>(List.of("TinyHeap: " + looked(results) + " " + found(results)));
    List<RunResults.Tally> fresh =
        results.findings().stream().filter(tally -> !tally.known).toList();
    list(lines, fresh.stream().map(ConsoleSummary::headline).toList());
    if (results.sweep.ran) {
      lines.addAll(SweepSummary.lines(results.sweep));
    }
    List<String> stale = results.staleEntries();
    if (!stale.isEmpty()) {
      lines.add(stale(stale.size()));
      list(lines, stale);
    }
    lines.addAll(unseen(results));
    if (!link.isEmpty()) {
      lines.add(link);
    }
    return "\n" + String.join("\n  ", lines);
  }

  static String looked(RunResults results) {
    return Text.count(results.watchedTests, "test")
        + " watched, of which "
        + Text.number(results.allocatingTests)
        + " allocated anything.";
  }

  static String found(RunResults results) {
    return "Findings: "
        + Text.number(results.countFindings(false))
        + " new, "
        + Text.number(results.countFindings(true))
        + " known.";
  }

  static String stale(int count) {
    return "Baseline entries that did not occur: "
        + Text.number(count)
        + ". If all tests ran, these are stale and can be deleted:";
  }

  /** Returns a sentence for each thing that was not watched or not checked. */
  static List<String> unseen(RunResults results) {
    List<String> lines = new ArrayList<>();
    results.unchecked.forEach((what, count) -> lines.add(Text.number(count) + " " + what));
    return lines;
  }

  static String headline(RunResults.Tally tally) {
    StackTraceElement blamed = tally.finding.blamed();
    return tally.finding.title()
        + (blamed == null ? "" : ", at " + TextReport.brief(blamed))
        + ", in "
        + Text.shorten(tally.tests.keySet().iterator().next(), 100)
        + (tally.testCount > 1 ? " and " + Text.count(tally.testCount - 1, "more test") : "");
  }

  private static void list(List<String> lines, List<String> items) {
    items.stream().limit(LISTED).forEach(item -> lines.add("- " + Text.shorten(item, 300)));
    if (items.size() > LISTED) {
      lines.add("- and " + Text.number(items.size() - LISTED) + " more");
    }
  }
}
