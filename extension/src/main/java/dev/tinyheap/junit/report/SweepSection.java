package dev.tinyheap.junit.report;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.junit.finding.SweepResults;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;

/** The part of the index that tells of a suite sweep. */
final class SweepSection {
  private SweepSection() {}

  static void render(Html html, SweepResults sweep) {
    html.add(
        "<section id=\"coverage\"><h2>Failure paths</h2><p>{}</p><p class=\"legend\">",
        SweepSummary.swept(sweep));
    for (SweepResults.Outcome outcome : SweepResults.Outcome.values()) {
      tile(html, outcome, outcome.name().toLowerCase(Locale.ROOT).replace('_', ' '));
    }
    html.add(
        "</p><table><thead><tr><th>Class</th><th>Lines that lead to an allocation</th></tr></thead><tbody>");
    Comparator<String> faultyFirst =
        Comparator.comparing(
            type ->
                !requireNonNull(sweep.coverage.get(type))
                    .containsValue(SweepResults.Outcome.FAULTY));
    for (String type : sweep.coverage.keySet().stream().sorted(faultyFirst).toList()) {
      html.add("<tr><th scope=\"row\"><code>{}</code></th><td><div class=\"tiles\">", type);
      requireNonNull(sweep.coverage.get(type))
          .forEach((line, outcome) -> tile(html, outcome, line.method() + ":" + line.number()));
      html.add("</div></td></tr>\n");
    }
    html.add("</tbody></table></section>\n");
    IndexPage.list(html, "Runs that hung", List.copyOf(sweep.hangs));
  }

  private static void tile(Html html, SweepResults.Outcome outcome, String text) {
    html.add(
        switch (outcome) {
          case NOT_TRIED -> "<span class=\"tile free\">? {}</span>";
          case SURVIVED -> "<span class=\"tile fine\">\u2713 {}</span>";
          case FAULTY -> "<span class=\"tile leak\">\u2717 {}</span>";
        },
        text);
  }
}
