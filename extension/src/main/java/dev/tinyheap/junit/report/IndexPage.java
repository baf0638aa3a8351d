package dev.tinyheap.junit.report;


import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.Finding;
import dev.tinyheap.junit.finding.RunResults;
import dev.tinyheap.junit.finding.SourceExcerpt;
import java.util.List;
import java.util.Locale;

/** The page of a whole run: its findings, worst first, and what was not looked at. */
final class IndexPage {
  private static final int OPEN = 3;
  private static final int LISTED = 1000;

  private IndexPage() {}

  static String render(RunResults results) {
    long fresh = results.countFindings(false);
    Html html =
        new Html(
            ConsoleSummary.looked(results),
            fresh > 0 ? Html.Status.FOUND : Html.Status.CLEAN,
            Text.count(fresh, "new finding")
                + ", "
                + Text.number(results.countFindings(true))
                + " known");
    List<RunResults.Tally> findings = results.findings();
    if (!findings.isEmpty()) {
      html.add("<section id=\"findings\"><h2>Findings, worst first</h2>");
      html.add(
          "<input id=\"filter\" type=\"search\" aria-label=\"Filter the findings\" placeholder=\"Filter by class, test or kind\"> <span id=\"matches\" class=\"small\"></span>\n");
      for (int i = 0; i < findings.size(); i++) {
        finding(html, findings.get(i), i < OPEN);
      }
      html.add("</section>\n");
    }
    if (results.sweep.ran) {
      SweepSection.render(html, results.sweep);
    }
    list(html, "Not watched, or not checked", ConsoleSummary.unseen(results));
    list(html, "Notices", List.copyOf(results.notices));
    list(html, ConsoleSummary.stale(results.staleEntries().size()), results.staleEntries());
    return html.finish();
  }

  private static void finding(Html html, RunResults.Tally tally, boolean open) {
    Finding finding = tally.finding;
    html.add(
        "<details class=\"finding\" {}><summary><span class=\"tile {}\">{}{}</span> {}</summary>",
        open && !tally.known ? "open" : "",
        tally.known ? "held" : "leak",
        tally.known ? "known " : "",
        finding.kind().name().toLowerCase(Locale.ROOT).replace('_', ' '),
        ConsoleSummary.headline(tally));
    StackTraceElement blamed = finding.blamed();
    if (tally.source != null && blamed != null) {
      source(html, tally.source, blamed.getLineNumber());
    }
    html.add("<pre>{}</pre><h3>Met in</h3><ul>", finding.text());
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

  private static void source(Html html, SourceExcerpt source, int blamedLine) {
    html.add("<pre class=\"source\">");
    int number = source.firstLine();
    for (String line : source.lines()) {
      html.add(
          number == blamedLine ? "<mark>{} &gt; {}</mark>\n" : "{}   {}\n",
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
