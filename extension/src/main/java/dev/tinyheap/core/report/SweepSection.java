package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.core.source.SourceFile;
import dev.tinyheap.heap.text.Text;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** The part of the index that tells of a suite sweep. */
final class SweepSection {
  private SweepSection() {}

  static void render(Html html, SweepResults sweep) {
    if (!sweep.suspects().isEmpty()) {
      html.add(
          "<section id=\"suspects\"><h2>Suspects</h2><p>Something went wrong, but whose fault it is depends on the method's contract. These fail nothing.</p>");
      for (SweepResults.Suspect suspect : sweep.suspects()) {
        html.add(
            "<details id=\"{}\"><summary><span class=\"tile live\">! suspect</span> {}</summary><pre>{}</pre></details>\n",
            Html.anchorOf(suspect.title()),
            suspect.title(),
            suspect.message());
      }
      html.add("</section>\n");
    }
    coverage(html, sweep);
    IndexPage.list(html, "Tests that could not be swept", SweepSummary.unswept(sweep));
    IndexPage.list(html, "The tests that cost the most", SweepSummary.costly(sweep, 1000));
  }

  private static void coverage(Html html, SweepResults sweep) {
    html.add(
        "<section id=\"coverage\"><h2>Failure paths</h2><p>{}</p><p class=\"small\">{}</p>",
        SweepSummary.ownLines(sweep.coverage).orElse("The project's own code has no line to try."),
        SweepSummary.swept(sweep));
    packages(html, sweep.coverage.ownClasses());
    List<Coverage.OfClass> others =
        sweep.coverage.classes().stream().filter(type -> !type.own).toList();
    if (!others.isEmpty()) {
      html.add(
          "<details id=\"dependencies\"><summary>Dependencies: {}, {} faulty</summary>",
          Text.count(others.stream().flatMap(Coverage.OfClass::marks).count(), "line"),
          SweepSummary.count(others, Coverage.Mark.FAULTY));
      packages(html, others);
      html.add("</details>");
    }
    html.add("</section>\n");
  }

  private static void packages(Html html, List<Coverage.OfClass> types) {
    if (types.isEmpty()) {
      return;
    }
    Map<String, List<Coverage.OfClass>> packages =
        types.stream()
            .collect(
                Collectors.groupingBy(
                    type -> SourceFile.packageOf(type.name), TreeMap::new, Collectors.toList()));
    html.add(
        "<div class=\"totals head\"><span>Package and class</span><span></span><span>tried</span>");
    for (Coverage.Mark mark : Coverage.Mark.values()) {
      html.add("<span>{}</span>", SourcePage.wordsFor(mark));
    }
    html.add("</div>\n");
    Comparator<List<Coverage.OfClass>> worstFirst =
        Comparator.comparing(
            some ->
                some.stream()
                    .flatMap(Coverage.OfClass::marks)
                    .min(Comparator.naturalOrder())
                    .orElse(Coverage.Mark.SURVIVED));
    for (List<Coverage.OfClass> own : packages.values().stream().sorted(worstFirst).toList()) {
      String name = SourceFile.packageOf(own.get(0).name);
      html.add(
          "<details class=\"package\" {}><summary class=\"totals\"><code>{}</code>",
          packages.size() <= 3 ? "open" : "",
          name.isEmpty() ? "(no package)" : name);
      totals(html, own);
      html.add("</summary>");
      for (List<Coverage.OfClass> one : own.stream().map(List::of).sorted(worstFirst).toList()) {
        Coverage.OfClass type = one.get(0);
        html.add(
            "<div class=\"totals\"><a href=\"{}/{}\">{}</a>",
            SourcePage.FOLDER,
            SourcePage.nameOf(type),
            type.name.substring(type.name.lastIndexOf('.') + 1));
        totals(html, one);
        html.add("</div>\n");
      }
      html.add("</details>\n");
    }
    html.add("<div class=\"totals sum\"><span>Total</span>");
    totals(html, types);
    html.add("</div>\n");
  }

  private static void totals(Html html, List<Coverage.OfClass> types) {
    Map<Coverage.Mark, Long> counts =
        types.stream()
            .flatMap(Coverage.OfClass::marks)
            .collect(Collectors.groupingBy(mark -> mark, TreeMap::new, Collectors.counting()));
    html.add("<span class=\"bar\">");
    counts.forEach(
        (mark, count) ->
            html.add("<i class=\"{}\" style=\"flex:{}\"></i>", SourcePage.styleOf(mark), count));
    html.add("</span><span>{}%</span>", Coverage.percentTried(types).orElse(0));
    for (Coverage.Mark mark : Coverage.Mark.values()) {
      html.add("<span>{}</span>", counts.containsKey(mark) ? Text.number(counts.get(mark)) : "");
    }
  }
}
