package dev.tinyheap.core.report;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.source.ProjectFiles;
import dev.tinyheap.core.source.SourceFile;
import dev.tinyheap.heap.text.Text;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One source file, with each line coloured by what a sweep has learnt of it. */
final class SourcePage {
  static final String FOLDER = "sources";
  private static final Pattern NAME = Pattern.compile("[A-Za-z0-9-]*-[0-9a-f]{16}\\.html");

  private final List<Coverage.OfClass> types;
  private final Map<String, String> titles;
  private final TreeMap<Integer, List<Note>> notes = new TreeMap<>();

  /** {@code result} is null for a line that no test reached. */
  private record Note(String method, Coverage.@Nullable Result result) {
    Coverage.Mark mark() {
      return result == null ? Coverage.Mark.UNREACHED : result.mark();
    }
  }

  private SourcePage(List<Coverage.OfClass> types, Map<String, String> titles) {
    this.types = types;
    this.titles = titles;
    for (Coverage.OfClass type : types) {
      type.lines.forEach((line, result) -> add(line, result));
      type.unreached().forEach(line -> add(line, null));
    }
  }

  private void add(Coverage.Line line, Coverage.@Nullable Result result) {
    notes
        .computeIfAbsent(line.number(), unused -> new ArrayList<>())
        .add(new Note(line.method(), result));
  }

  /** Holds no path, and differs for names that differ only in case. */
  static String nameOf(Coverage.OfClass type) {
    return Text.shorten(type.file, 60).replaceAll("[^A-Za-z0-9]+", "-")
        + "-"
        + Html.anchorOf(SourceFile.packageOf(type.name) + "/" + type.file)
        + ".html";
  }

  static void writeAll(Path reports, RunResults results, ProjectFiles files) throws IOException {
    Map<String, String> titles = new HashMap<>();
    results.findings().forEach(tally -> titles.put(tally.finding.key(), tally.finding.title()));
    results
        .sweep
        .suspects()
        .forEach(suspect -> titles.put(suspect.title(), "Suspect: " + suspect.title()));
    for (var page :
        results.sweep.coverage.classes().stream()
            .collect(Collectors.groupingBy(SourcePage::nameOf))
            .entrySet()) {
      Files.write(
          Files.createDirectories(reports.resolve(FOLDER)).resolve(page.getKey()),
          new SourcePage(page.getValue(), titles).render(files).getBytes(StandardCharsets.UTF_8));
    }
  }

  /** Leaves what else is in their folder. */
  static void deleteAll(Path reports) {
    File folder = reports.resolve(FOLDER).toFile();
    File[] pages =
        requireNonNullElse(
            folder.listFiles((unused, name) -> NAME.matcher(name).matches()), new File[0]);
    Stream.of(pages).forEach(File::delete);
    if (pages.length > 0 && !Files.isSymbolicLink(folder.toPath())) {
      folder.delete();
    }
  }

  private String render(ProjectFiles files) {
    Coverage.OfClass first = types.get(0);
    Optional<SourceFile> source =
        files
            .sourceOf(first.name, first.file, List.of())
            .filter(file -> first.own && notes.firstKey() <= file.lines().size());
    List<Coverage.Mark> marks = types.stream().flatMap(Coverage.OfClass::marks).toList();
    Html html =
        new Html(
            source.map(SourceFile::path).orElse(first.name + ", whose source was not found"),
            marks.contains(Coverage.Mark.FAULTY)
                ? Html.Status.FOUND
                : marks.stream().allMatch(Coverage.Mark.SURVIVED::equals)
                    ? Html.Status.CLEAN
                    : Html.Status.PARTLY,
            first.file
                + ": "
                + Coverage.percentTried(types).orElse(0)
                + "% of "
                + Text.count(marks.size(), "line")
                + " tried");
    html.add(
        "<p><a href=\"../index.html#coverage\">All classes</a>. Open a coloured line for its reasons and tests.</p><p class=\"legend\">");
    for (Coverage.Mark mark : Coverage.Mark.values()) {
      html.add(
          "<span class=\"tile {}\">{} {}: {}</span>",
          styleOf(mark),
          symbolOf(mark),
          wordsFor(mark),
          SweepSummary.count(types, mark));
    }
    html.add("</p><div id=\"code\">\n");
    List<String> text = source.map(SourceFile::lines).orElse(List.of());
    IntStream.concat(
            IntStream.rangeClosed(1, text.size()),
            notes.tailMap(text.size(), false).keySet().stream().mapToInt(number -> number))
        .forEach(
            number ->
                line(
                    html,
                    number,
                    number <= text.size()
                        ? text.get(number - 1)
                        : requireNonNull(notes.get(number)).get(0).method));
    return html.add("</div>").finish();
  }

  private void line(Html html, int number, String text) {
    List<Note> own = notes.get(number);
    if (own == null) {
      html.add("<div><b>{}</b><b></b><code>{}</code></div>\n", number, text);
      return;
    }
    Coverage.Mark worst = own.stream().map(Note::mark).min(Comparator.naturalOrder()).orElseThrow();
    html.add(
        "<details id=\"L{}\" {}><summary class=\"{}\" title=\"{}\"><b>{}</b><b>{}</b><code>{}</code></summary>",
        number,
        worst == Coverage.Mark.FAULTY ? "open" : "",
        styleOf(worst),
        wordsFor(worst),
        number,
        symbolOf(worst),
        text);
    own.forEach(note -> explain(html, note));
    html.add("</details>\n");
  }

  private void explain(Html html, Note note) {
    Coverage.Result result = note.result;
    html.add("<p>{}: {}", note.method, wordsFor(note.mark()));
    if (result == null) {
      html.add(". This line can allocate, but no test made it do so.</p>");
      return;
    }
    html.add(
        result.outcome() == Coverage.Outcome.NOT_TRIED ? ", because {}." : ".{}",
        result.outcome() == Coverage.Outcome.NOT_TRIED ? result.reason() : "");
    result.problems().stream()
        .filter(titles::containsKey)
        .forEach(
            id ->
                html.add(
                    "<br><a href=\"../index.html#{}\">{}</a>",
                    Html.anchorOf(id),
                    requireNonNull(titles.get(id))));
    if (!result.errors().isEmpty()) {
      html.add(
          "<br>Errors tried: {}",
          result.errors().stream().sorted().map(Enum::name).collect(Collectors.joining(", ")));
    }
    result.tests().forEach(test -> html.add("<br>Reached by {}", Text.shorten(test, 300)));
    html.add("</p>");
  }

  static String styleOf(Coverage.Mark mark) {
    return mark.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  static String wordsFor(Coverage.Mark mark) {
    return mark == Coverage.Mark.CALLER ? "leads to a problem" : styleOf(mark).replace('-', ' ');
  }

  /** Says it without colour. */
  private static String symbolOf(Coverage.Mark mark) {
    return switch (mark) {
      case FAULTY -> "\u2717";
      case SUSPECT -> "!";
      case CALLER -> "\u2192";
      case UNREACHED -> "\u2205";
      case NOT_TRIED -> "?";
      case SURVIVED -> "\u2713";
    };
  }
}
