package dev.tinyheap.core.report;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.SweepFindings;
import dev.tinyheap.core.finding.SweepFindings.Outcome;
import dev.tinyheap.core.finding.SweepFindings.Run;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** The page of a sweep: a row for each allocation site, a cell for each run. */
public final class SweepPage {
  private static final int ROWS = 300;
  private static final int CELLS = 6000;

  private SweepPage() {}

  public static String render(SweepFindings sweep) {
    Map<List<Object>, List<Run>> bySite = new LinkedHashMap<>();
    for (Run run : sweep.runs) {
      if (run.request() != null) {
        AllocationInfo info = run.request().info();
        bySite
            .computeIfAbsent(List.of(info.api(), info.stack().frames()), site -> new ArrayList<>())
            .add(run);
      }
    }
    String verdict =
        sweep.failedRuns > 0
            ? sweep.failedRuns
                + " of "
                + Text.count(sweep.runs.size(), "run")
                + (sweep.failed() ? " failed" : " had findings")
            : sweep.cutShort != null
                ? "the sweep was cut short"
                : "all " + Text.count(sweep.runs.size(), "run") + " passed";
    Html html =
        new Html(
            sweep.test,
            sweep.failed()
                ? Html.Status.FAILED
                : sweep.hasFindings() ? Html.Status.FOUND : Html.Status.PASSED,
            verdict);
    if (sweep.cutShort != null) {
      html.add("<p class=\"note\">{}</p>\n", sweep.cutShort);
    }
    if (!bySite.isEmpty()) {
      grid(html, new ArrayList<>(bySite.values()));
    }
    if (sweep.failedRuns > 0) {
      failures(html, sweep);
    }
    return html.finish();
  }

  private static void grid(Html html, List<List<Run>> sites) {
    html.add("<section id=\"grid\"><h2>Failure paths tried</h2><p class=\"legend\">");
    for (Outcome outcome : Outcome.values()) {
      if (outcome != Outcome.NOTHING_INJECTED) {
        html.add(
            "<span class=\"tile {}\">{} {}</span>", style(outcome), outcome.symbol, outcome.words);
      }
    }
    html.add(
        "</p><p class=\"small\">A cell is one run, with the number of the allocation that failed; + means that all later ones failed too.</p>");
    html.add("<table><thead><tr><th>Allocation site</th><th>Runs</th></tr></thead><tbody>");
    List<List<Run>> shown =
        limit(sites, ROWS, runs -> runs.stream().anyMatch(run -> run.outcome().isFailure()));
    shown.forEach(runs -> row(html, runs, CELLS / shown.size()));
    html.add("</tbody></table>");
    if (shown.size() < sites.size()) {
      html.add(
          "<p class=\"small\">Aggregated: {} not shown; those with failed runs come first.</p>",
          Text.count(sites.size() - shown.size(), "site"));
    }
    html.inspector(
            "Point at a run, or tab to it, for its outcome and the stack of the allocation that failed.")
        .add("</section>\n");
  }

  private static void row(Html html, List<Run> runs, int cells) {
    AllocationInfo info = requireNonNull(runs.get(0).request()).info();
    List<StackTraceElement> stack = info.stack().frames();
    String asker = LeakGroup.asker(stack).map(TextReport::brief).orElse("(no stack recorded)");
    String outermost = stack.isEmpty() ? asker : TextReport.brief(stack.get(stack.size() - 1));
    html.add(
        "<tr><th scope=\"row\"><code>{}</code><br><span class=\"small\">{}{}</span></th><td><div class=\"tiles\">",
        asker,
        info.api().description(),
        outermost.equals(asker) ? "" : ", under " + outermost);
    List<Run> shown = limit(runs, cells, run -> run.outcome().isFailure());
    for (Run run : shown) {
      html.add(
          "<span class=\"tile {}\" tabindex=\"0\" title=\"{}\" data-stack=\"{}\">{}</span>",
          style(run.outcome()),
          run.name()
              + " ("
              + Text.bytes(requireNonNull(run.request()).bytes())
              + "): "
              + run.verdict(),
          html.stackId(stack),
          run.outcome().symbol + " " + run.number() + (run.persistent() ? "+" : ""));
    }
    if (shown.size() < runs.size()) {
      html.add(
          "<span class=\"small\">Aggregated: {} more</span>",
          Text.number(runs.size() - shown.size()));
    }
    html.add("</div></td></tr>\n");
  }

  private static void failures(Html html, SweepFindings sweep) {
    html.add("<section id=\"failures\"><h2>Failed runs</h2>");
    String open = "open";
    for (Run run : sweep.runs) {
      Findings findings = run.findings();
      if (findings != null) {
        String own = findings.failureText().map(text -> text + "\n\n").orElse("");
        String found =
            findings.isClean() && !findings.explainsFailure() ? "" : TextReport.of(findings);
        html.add(
            "<details {}><summary>{}: {}</summary><pre>{}</pre></details>",
            open,
            run.name(),
            run.verdict(),
            Text.shorten(own + found, 12_000));
        open = "";
      }
    }
    if (sweep.failedRuns > SweepFindings.DETAILED_RUNS) {
      html.add(
          "<p class=\"small\">Not shown: {}.</p>",
          Text.count(sweep.failedRuns - SweepFindings.DETAILED_RUNS, "later failed run"));
    }
    html.add("</section>\n");
  }

  /** Keeps everything in order if it fits, and otherwise what matters first. */
  private static <T> List<T> limit(List<T> all, int most, Predicate<T> matters) {
    return all.size() <= most
        ? all
        : Stream.concat(all.stream().filter(matters), all.stream().filter(matters.negate()))
            .limit(most)
            .toList();
  }

  private static String style(Outcome outcome) {
    return outcome.isFailure() ? "leak" : "fine";
  }
}
