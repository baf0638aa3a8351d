package dev.tinyheap.command;

import com.grack.nanojson.JsonParser;
import com.grack.nanojson.JsonParserException;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.baseline.BaselineFile;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.finding.RunResults.Standing;
import dev.tinyheap.core.finding.SourceExcerpt;
import dev.tinyheap.core.report.SharedFiles;
import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Turns a {@code summary.json} of this release or an earlier one back into results. */
final class SummaryReader {
  private static final long LARGEST_FILE = 1 << 28;
  private static final Pattern COUNTED = Pattern.compile("([0-9][0-9,]{0,17}) (.+)");

  private SummaryReader() {}

  static RunResults read(Path file) throws WrongCall, IOException {
    String problem;
    try {
      if (Files.size(file) > LARGEST_FILE) {
        throw new IllegalArgumentException("it is larger than 256 MiB");
      }
      return results(new Field("", JsonParser.any().from(SharedFiles.readText(file))));
    } catch (CharacterCodingException e) {
      problem = SharedFiles.NOT_UTF_8;
    } catch (JsonParserException e) {
      problem = "it is not JSON, or is cut short: " + e.getMessage();
    } catch (IllegalArgumentException e) {
      problem = e.getMessage();
    } catch (StackOverflowError e) {
      problem = "it is nested too deeply";
    }
    throw new WrongCall(file + " is no summary that this release can read: " + problem + ".");
  }

  private static RunResults results(Field summary) {
    if (summary.get("version").count() != 1) {
      throw summary.get("version").wrong("1");
    }
    RunResults results = new RunResults();
    results.watchedTests = summary.get("watchedTests").count();
    results.allocatingTests = summary.get("allocatingTests").count();
    results.excludedTests = summary.get("excludedTests").or(0).count();
    if (!summary.get("findings").isPresent()) {
      throw summary.get("findings").wrong("a list");
    }
    summary.get("findings").items().forEach(finding -> addFinding(finding, results));
    if (summary.get("sweep").isPresent()) {
      SweepReader.read(summary.get("sweep"), results.sweep);
    }
    results.excludedModules.addAll(summary.get("excludedModules").texts());
    results.mergedFrom.addAll(summary.get("mergedFrom").texts());
    results.modules.addAll(summary.get("modules").texts());
    results.settings.addAll(summary.get("settings").texts());
    results.problems.addAll(summary.get("problems").texts());
    addNotices(summary, results);
    Field baseline = summary.get("baseline");
    if (baseline.isPresent()) {
      results.baseline.entries.addAll(baseline.get("entries").texts());
      results.baseline.expected.addAll(baseline.get("expected").texts());
      results.baseline.passed.addAll(baseline.get("passed").texts());
      results.baseline.unfinished.addAll(baseline.get("unfinished").texts());
    }
    return results;
  }

  /**
   * The first notices repeat what went unchecked, whose counts add up. Release 0.3.0 wrote them
   * only there.
   */
  private static void addNotices(Field summary, RunResults results) {
    List<Field> unchecked = summary.get("unchecked").items();
    unchecked.forEach(
        each ->
            results.unchecked.merge(each.get("what").text(), each.get("count").count(), Long::sum));
    for (String notice : summary.get("notices").texts().stream().skip(unchecked.size()).toList()) {
      Matcher counted = COUNTED.matcher(notice);
      if (!summary.get("unchecked").isPresent() && counted.matches()) {
        results.unchecked.merge(
            counted.group(2), Long.parseLong(counted.group(1).replace(",", "")), Long::sum);
      } else {
        results.notices.add(notice);
      }
    }
  }

  private static void addFinding(Field json, RunResults results) {
    Finding.Kind kind = json.get("kind").constant(Finding.Kind.class);
    String detail = json.get(kind == Finding.Kind.MEMORY_ERROR ? "error" : "api").text();
    String title = json.get("title").text();
    List<String> tests = json.get("tests").texts();
    // Release 0.2.0 wrote no id.
    String place = json.get("blamed").or(title + " " + tests).text();
    Finding finding =
        new Finding(
            json.get("id").or(kind + " " + detail + " " + place).text(),
            kind,
            detail,
            title,
            json.get("message").text(),
            json.get("blamed").frameIfPresent(),
            json.get("stack").items().stream().map(Field::frame).toList(),
            json.get("bytes").or(0).count(),
            json.get("droppedAt").frameIfPresent());
    RunResults.Tally tally = results.tallyOf(finding);
    if (!json.get("known").isTrue()) {
      tally.raise(json.get("listedOnly").or(false).isTrue() ? Standing.LISTED : Standing.NEW);
    }
    if (json.get("injected").isPresent()) {
      tally.injected = json.get("injected").constant(ErrorKind.class);
    }
    tally.testCount += json.get("testCount").count();
    List<String> pages = json.get("pages").texts();
    for (int i = 0; i < tests.size(); i++) {
      tally.addTest(tests.get(i), i < pages.size() ? pages.get(i) : "");
    }
    tally.modules.addAll(json.get("modules").texts());
    for (Field entries : json.get("baselineEntries").items()) {
      if (entries.texts().isEmpty() || !BaselineFile.isEntry(entries.texts().get(0))) {
        throw entries.wrong("a list of baseline entries");
      }
      tally.entries.add(entries.texts());
    }
    Field source = json.get("source");
    if (source.isPresent()) {
      tally.source =
          new SourceExcerpt(
              source.get("path").text(),
              source.get("line").integer(),
              source.get("firstLine").integer(),
              source.get("lines").texts());
    }
  }
}
