package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import java.util.List;

/** The page of one test: the verdict, the findings, then the heap and its history. */
public final class TestPage {
  private static final int LEAK_GROUPS = 100;
  private static final int ERRORS = 20;

  private TestPage() {}

  public static String render(Findings findings, InspectableHeap heap) {
    Html html =
        new Html(
            findings.test(),
            findings.failed()
                ? Html.Status.FAILED
                : findings.isClean() ? Html.Status.PASSED : Html.Status.FOUND,
            findings.verdict());
    errors(html, findings.errors());
    leaks(html, findings);
    notes(html, findings);
    injections(html, findings);
    Summary summary = heap.summary();
    html.add("<dl class=\"figures\">");
    figure(html, "allocations", summary.allocations());
    figure(html, "frees", summary.frees());
    figure(html, "injected failures", summary.injectedFailures());
    figure(html, "peak bytes", summary.peakBytes());
    figure(html, "bytes live at the end", summary.liveBytes());
    figure(html, "heap bytes", summary.totalBytes());
    html.add("</dl>\n");
    BlockMap.render(html, heap, findings);
    Chart.render(html, heap.timeline());
    return html.finish();
  }

  private static void figure(Html html, String label, long value) {
    html.add("<div><dt>{}</dt><dd>{}</dd></div>", label, Text.number(value));
  }

  private static void notes(Html html, Findings findings) {
    // An error that the test threw has been told above.
    findings
        .failureText()
        .filter(text -> findings.errors().stream().noneMatch(error -> error == findings.failure()))
        .map(text -> text.replaceFirst("(?s)(heap full[^\\n]*)\\n.*", "$1"))
        .ifPresent(
            text ->
                html.add(
                    "<section id=\"failure\"><h2>How the test failed</h2><pre>{}</pre></section>\n",
                    text));
    if (!findings.unseen().adapterProblems().isEmpty()) {
      html.add("<p class=\"note\">{}</p>\n", TextReport.adapters(findings));
    }
    findings.unseen().blindSpots().forEach(text -> html.add("<p class=\"note\">{}</p>\n", text));
    if (!findings.unseen().threads().isEmpty()) {
      html.add("<p class=\"note\">{}</p>\n", TextReport.unwatched(findings));
    }
    findings
        .injections()
        .seed()
        .ifPresent(
            seed ->
                html.add(
                    "<p class=\"note\">Failures were drawn with {}.</p>\n",
                    findings.name().advice().set("failSeed", seed)));
  }

  private static void injections(Html html, Findings findings) {
    if (!findings.injections().first().isEmpty()) {
      html.add("<section id=\"injected\"><h2>Injected failures</h2>");
      for (Faults.Request request : findings.injections().first()) {
        html.add(
                "<details {}><summary>{}</summary>",
                request.equals(findings.injections().first().get(0)) ? "open" : "",
                TextReport.request(request))
            .stack(request.info().stack().frames())
            .add("</details>");
      }
      more(
          html,
          findings.injections().count() - findings.injections().first().size(),
          "later failure");
    }
  }

  private static void leaks(Html html, Findings findings) {
    List<LeakGroup> groups = findings.leaks();
    if (!groups.isEmpty()) {
      html.add("<section id=\"leaks\"><h2>Leaks by allocation site</h2>");
      for (int i = 0; i < Math.min(LEAK_GROUPS, groups.size()); i++) {
        LeakGroup group = groups.get(i);
        html.add("<details {}><summary>{}</summary>", i < 5 ? "open" : "", group.headline())
            .stack(group.stack());
        if (TextReport.mayBeKept(findings)) {
          TextReport.ignoreAdvice(group, findings.name())
              .ifPresent(advice -> html.add("<p class=\"small\">{}</p>", advice));
        }
        html.add("</details>");
      }
      more(html, groups.size() - LEAK_GROUPS, "smaller site");
    }
  }

  private static void errors(Html html, List<DiagnosedError> errors) {
    if (!errors.isEmpty()) {
      html.add("<section id=\"errors\"><h2>Memory errors</h2>");
      for (DiagnosedError error : errors.subList(0, Math.min(ERRORS, errors.size()))) {
        html.add("<details open><summary>{}</summary>", error.headline());
        error
            .places()
            .forEach(place -> html.add("<h3>{}</h3>", place.heading()).stack(place.frames()));
        html.add("</details>");
      }
      more(html, errors.size() - ERRORS, "later error");
    }
  }

  /** Ends a section, saying how much of it was left out. */
  private static void more(Html html, long count, String noun) {
    if (count > 0) {
      html.add("<p class=\"small\">Not shown: {}.</p>", Text.count(count, noun));
    }
    html.add("</section>\n");
  }
}
