package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.heap.text.Text;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** The page of a whole run: its findings, worst first, and what was not looked at. */
final class IndexPage {
  private static final int OPEN = 3;
  private static final int LISTED = 1000;

  private IndexPage() {}

  static String render(RunResults results, Instant date) {
    Html html =
        new Html(
            ConsoleSummary.looked(results),
            status(results),
            Text.count(results.countNew(), "new finding")
                + ", "
                + Text.number(results.count(Standing.KNOWN))
                + " known");
    html.add(
        "<p id=\"about\" class=\"small\">TinyHeap {}, {}<br>Modules: {}<br>Settings: {}</p>\n",
        ReportFolder.VERSION,
        date.toString().replace("T", " ").replace("Z", " UTC"),
        results.modules.isEmpty() ? "none" : String.join(", ", results.modules),
        results.settings.isEmpty() ? "the defaults" : String.join(", ", results.settings));
    list(html, "What went wrong with this run", List.copyOf(results.problems));
    findings(html, results);
    if (results.sweep.ran) {
      SweepSection.render(html, results.sweep);
    }
    list(html, "Not watched, or not checked", ConsoleSummary.unseenInWords(results));
    list(html, "Notices", List.copyOf(results.notices));
    List<String> stale = results.staleEntries();
    list(html, ConsoleSummary.stale(stale.size()), stale);
    Set<String> untried = new TreeSet<>(results.unmetEntries());
    stale.forEach(untried::remove);
    list(
        html,
        "Baseline entries to keep: they did not occur, but their tests or sweeps may not have run",
        List.copyOf(untried));
    return html.finish();
  }

  private static Html.Status status(RunResults results) {
    if (results.countNew() > 0) {
      return Html.Status.FOUND;
    }
    if (results.watchedTests == 0) {
      return Html.Status.UNWATCHED;
    }
    return results.problems.isEmpty() ? Html.Status.CLEAN : Html.Status.INCOMPLETE;
  }

  private static void findings(Html html, RunResults results) {
    Map<String, List<RunResults.Tally>> groups = new LinkedHashMap<>();
    for (RunResults.Tally tally : results.findings()) {
      groups.computeIfAbsent(heading(tally), unused -> new ArrayList<>()).add(tally);
    }
    if (groups.isEmpty()) {
      return;
    }
    html.add(
        "<section id=\"findings\"><p><input id=\"filter\" type=\"search\" aria-label=\"Filter the findings\" placeholder=\"Filter by class, test, module or kind\"> <span id=\"matches\" class=\"small\"></span></p>\n");
    int shown = 0;
    for (Map.Entry<String, List<RunResults.Tally>> group : groups.entrySet()) {
      html.add("<h2>{}</h2>", group.getKey());
      for (List<RunResults.Tally> fold : ConsoleSummary.folds(group.getValue())) {
        if (fold.size() == 1) {
          finding(html, results, fold.get(0), shown++ < OPEN);
        } else {
          html.add(
              "<details class=\"fold\"><summary>{}{}</summary>",
              ConsoleSummary.modules(results, fold),
              ConsoleSummary.headline(fold));
          fold.forEach(tally -> finding(html, results, tally, false));
          html.add("</details>\n");
        }
      }
    }
    html.add("</section>\n");
  }

  private static String heading(RunResults.Tally tally) {
    return switch (tally.standing) {
      case NEW, WARNED -> ConsoleSummary.heading(tally.finding.owner());
      case LISTED ->
          tally.finding.isCollectedBuffer()
              ? "Direct buffers left to the garbage collector, which fail nothing"
              : "The tests' own leaks, which fail nothing";
      case KNOWN -> "Known to the baseline";
    };
  }

  private static void finding(Html html, RunResults results, RunResults.Tally tally, boolean open) {
    Finding finding = tally.finding;
    html.add(
        "<details class=\"finding\" id=\"{}\" {}><summary><span class=\"tile {}\">{}{}</span> {}{}</summary>",
        Html.anchorOf(finding.key()),
        open && tally.standing.isNew() ? "open" : "",
        tally.standing.isNew() ? "leak" : "held",
        tally.standing == Standing.KNOWN ? "known " : "",
        finding.kind().name().toLowerCase(Locale.ROOT).replace('_', ' '),
        ConsoleSummary.modules(results, List.of(tally)),
        ConsoleSummary.headline(tally));
    if (tally.source != null) {
      source(html, tally.source);
    }
    StackTraceElement blamed = finding.blamed();
    if (blamed != null) {
      results
          .sweep
          .coverage
          .classAt(blamed)
          .ifPresent(
              type ->
                  html.add(
                      "<p class=\"small\"><a href=\"{}/{}#L{}\">The whole file</a></p>",
                      SourcePage.FOLDER,
                      SourcePage.nameOf(type),
                      blamed.getLineNumber()));
    }
    html.add("<pre>{}</pre><h3>Tests that showed it</h3><ul>", finding.text());
    tally.tests.forEach(
        (test, page) -> {
          if (page.isEmpty()) {
            html.add("<li>{}</li>", Text.shorten(test, 300));
          } else {
            html.add("<li><a href=\"{}\">{}</a></li>", page, Text.shorten(test, 300));
          }
        });
    if (tally.testCount > tally.tests.size()) {
      html.add("<li>and {} more</li>", Text.number(tally.testCount - tally.tests.size()));
    }
    html.add("</ul></details>\n");
  }

  private static void source(Html html, SourceExcerpt source) {
    html.add("<p class=\"small\">{}</p><pre class=\"source\">", source.path());
    int number = source.firstLine();
    for (String line : source.lines()) {
      html.add(
          number == source.line() ? "<mark>{} &gt; {}</mark>\n" : "{}   {}\n",
          String.format(Locale.ROOT, "%5d", number++),
          line);
    }
    html.add("</pre>");
  }

  static void list(Html html, String heading, List<String> items) {
    if (!items.isEmpty()) {
      html.add("<section><h2>{}</h2><ul>", heading);
      items.stream().limit(LISTED).forEach(item -> html.add("<li>{}</li>", item));
      if (items.size() > LISTED) {
        html.add("<li>and {} more, in summary.json</li>", Text.number(items.size() - LISTED));
      }
      html.add("</ul></section>\n");
    }
  }
}
