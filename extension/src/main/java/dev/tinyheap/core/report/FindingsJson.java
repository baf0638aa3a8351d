package dev.tinyheap.core.report;

import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.SweepFindings;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import java.util.List;
import java.util.Map;

/** Findings for CI tools. Within a version, fields may be added but never renamed or removed. */
public final class FindingsJson {
  private static final int VERSION = 1;
  private static final int LEAK_GROUPS = 1000;
  private static final int FRAMES = 64;

  private FindingsJson() {}

  public static String of(Findings findings, Summary summary) {
    Map<String, Object> json = head("test", findings.test(), findings.failed());
    json.putAll(details(findings));
    json.put(
        "heap",
        Json.object(
            "totalBytes",
            summary.totalBytes(),
            "liveBytes",
            summary.liveBytes(),
            "liveBlocks",
            summary.takenSections(),
            "peakBytes",
            summary.peakBytes(),
            "allocations",
            summary.allocations(),
            "frees",
            summary.frees(),
            "failures",
            summary.failures()));
    return Json.write(json);
  }

  public static String of(SweepFindings sweep) {
    Map<String, Object> json = head("sweep", sweep.test, sweep.failed());
    json.putAll(
        Json.object(
            "cutShort",
            sweep.cutShort,
            "failedRuns",
            sweep.failedRuns,
            "runs",
            sweep.runs.stream().map(FindingsJson::run).toList()));
    return Json.write(json);
  }

  private static Map<String, Object> head(String kind, String test, boolean failed) {
    return Json.object(
        "version", VERSION, "kind", kind, "test", test, "verdict", failed ? "failed" : "passed");
  }

  private static Map<String, Object> run(SweepFindings.Run run) {
    return Json.object(
        "allocation",
        run.number(),
        "mode",
        run.number() == 0 ? null : run.persistent() ? "PERSISTENT" : "ONCE",
        "outcome",
        run.outcome().name(),
        "injected",
        run.request() == null ? null : request(run.request()),
        "findings",
        run.findings() == null ? null : details(run.findings()));
  }

  private static Map<String, Object> details(Findings findings) {
    return Json.object(
        "failure", findings.failureText().orElse(null),
        "leakedBytes", LeakGroup.totalBytes(findings.leaks()),
        "leakedBlocks", LeakGroup.totalBlocks(findings.leaks()),
        "leaks", findings.leaks().stream().limit(LEAK_GROUPS).map(FindingsJson::leak).toList(),
        "errors", findings.errors().stream().map(FindingsJson::error).toList(),
        "injectedCount", findings.injections().count(),
        "injected", findings.injections().first().stream().map(FindingsJson::request).toList(),
        // A string, because JSON readers round large numbers.
        "seed",
            findings.injections().seed().isPresent()
                ? Long.toString(findings.injections().seed().getAsLong())
                : null,
        "unwatchedThreads", findings.unseen().threads(),
        "adapterProblems", findings.unseen().adapterProblems());
  }

  private static Map<String, Object> leak(LeakGroup group) {
    return Json.object(
        "bytes",
        group.bytes(),
        "blocks",
        group.blocks(),
        "collected",
        group.collected(),
        "api",
        group.api().name(),
        "threads",
        group.threads(),
        "stack",
        stack(group.stack()));
  }

  private static Map<String, Object> error(DiagnosedError error) {
    return Json.object(
        "kind",
        error.kind().name(),
        "description",
        error.headline(),
        "stacks",
        error.places().stream()
            .map(
                place ->
                    Json.object(
                        "event",
                        place.event(),
                        "heading",
                        place.heading(),
                        "stack",
                        stack(place.frames())))
            .toList());
  }

  private static Map<String, Object> request(Faults.Request request) {
    return Json.object(
        "allocation",
        request.number(),
        "bytes",
        request.bytes(),
        "api",
        request.info().api().name(),
        "stack",
        stack(request.info().stack().frames()));
  }

  static List<String> stack(List<StackTraceElement> frames) {
    return frames.stream().limit(FRAMES).map(Text::frame).toList();
  }
}
