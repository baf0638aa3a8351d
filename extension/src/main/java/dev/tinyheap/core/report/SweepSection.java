package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.SweepResults;
import java.util.Collections;
import java.util.Comparator;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** The part of the index that tells of a suite sweep. */
final class SweepSection {
  private SweepSection() {}

  static void render(Html html, SweepResults sweep) {
    if (!sweep.suspects().isEmpty()) {
      html.add(
          "<section id=\"suspects\"><h2>Suspects</h2><p>Something went wrong, but whose fault it is depends on the method's contract. These fail nothing.</p>");
      for (SweepResults.Suspect suspect : sweep.suspects()) {
        html.add(
            "<details><summary><span class=\"tile live\">! suspect</span> {}</summary><pre>{}</pre></details>\n",
            suspect.title(),
            suspect.message());
      }
      html.add("</section>\n");
    }
    coverage(html, sweep);
    IndexPage.list(html, "Tests that could not be swept", SweepSummary.unswept(sweep));
  }

  private static void coverage(Html html, SweepResults sweep) {
    html.add(
        "<section id=\"coverage\"><h2>Failure paths</h2><p>{} These are all the lines on an allocation's call stack, so one bug also marks the lines that call it. Point at a suspect or untried line for the reason.</p><p class=\"legend\">",
        SweepSummary.swept(sweep));
    for (SweepResults.Outcome outcome : SweepResults.Outcome.values()) {
      tile(
          html,
          new SweepResults.Result(outcome, "", Set.of()),
          outcome.name().toLowerCase(Locale.ROOT).replace('_', ' '));
    }
    html.add(
        "</p><table><thead><tr><th>Class</th><th>Lines that lead to an allocation</th></tr></thead><tbody>");
    Comparator<Map.Entry<String, TreeMap<SweepResults.Line, SweepResults.Result>>> worstFirst =
        Comparator.comparing(
            type ->
                Collections.max(
                    type.getValue().values().stream().map(SweepResults.Result::outcome).toList()),
            Comparator.reverseOrder());
    for (var type : sweep.coverage.entrySet().stream().sorted(worstFirst).toList()) {
      html.add(
          "<tr><th scope=\"row\"><code>{}</code></th><td><div class=\"tiles\">", type.getKey());
      type.getValue()
          .forEach((line, result) -> tile(html, result, line.method() + ":" + line.number()));
      html.add("</div></td></tr>\n");
    }
    html.add("</tbody></table></section>\n");
  }

  private static void tile(Html html, SweepResults.Result result, String text) {
    html.add(
        switch (result.outcome()) {
          case NOT_TRIED -> "<span class=\"tile free\" title=\"{}\">? {}</span>";
          case SURVIVED -> "<span class=\"tile fine\" title=\"{}\">\u2713 {}</span>";
          case SUSPECT -> "<span class=\"tile live\" title=\"{}\">! {}</span>";
          case FAULTY -> "<span class=\"tile leak\" title=\"{}\">\u2717 {}</span>";
        },
        result.reason(),
        text);
  }
}
