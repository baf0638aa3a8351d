package dev.tinyheap.junit.finding;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Findings as a failure message: the problem, the place, then what to do. */
public final class TextReport {
  private static final int LEAK_GROUPS = 5;
  private static final int ERRORS = 3;

  private TextReport() {}

  public static String of(Findings findings) {
    List<String> parts = new ArrayList<>();
    if (!findings.furtherErrors().isEmpty()) {
      parts.add(errors(findings.furtherErrors()));
    }
    if (!findings.leaks().isEmpty()) {
      parts.add(leaks(findings.leaks()));
    }
    if (!findings.adapterProblems().isEmpty()) {
      parts.add(adapters(findings.adapterProblems()));
    }
    parts.addAll(findings.blindSpots());
    if (!findings.injected().isEmpty()) {
      parts.add(injection(findings));
    }
    findings
        .seed()
        .ifPresent(
            seed ->
                parts.add(
                    "Failures were drawn at random. To repeat them: failSeed = " + seed + "L"));
    if (!findings.unwatchedThreads().isEmpty()) {
      parts.add(unwatched(findings.unwatchedThreads()));
    }
    return "TinyHeap: " + String.join("\n\n", parts);
  }

  public static String leaks(List<LeakGroup> groups) {
    StringBuilder text = new StringBuilder(leakTotal(groups)).append('.');
    for (LeakGroup group : groups.subList(0, Math.min(LEAK_GROUPS, groups.size()))) {
      text.append("\n\n  ").append(group.headline()).append(':').append(Text.stack(group.stack()));
      group
          .ignorePattern()
          .ifPresent(
              pattern ->
                  text.append("\n  If this is kept on purpose: ignore = \"")
                      .append(pattern)
                      .append('"'));
    }
    if (groups.size() > LEAK_GROUPS) {
      List<LeakGroup> rest = groups.subList(LEAK_GROUPS, groups.size());
      text.append("\n\n  ... and ")
          .append(Text.bytes(LeakGroup.totalBytes(rest)))
          .append(" from ")
          .append(Text.count(rest.size(), "more stack"))
          .append('.');
    }
    if (groups.stream().anyMatch(group -> group.api() == Api.DIRECT_BUFFER)) {
      text.append(
          "\n\nIf direct buffers are meant to be left to the garbage collector, use leaks = Leaks.ALLOW_GC.");
    }
    return text.toString();
  }

  public static String errors(List<DiagnosedError> errors) {
    String shown =
        errors.stream()
            .limit(ERRORS)
            .map(DiagnosedError::description)
            .collect(Collectors.joining("\n\n"));
    return errors.size() <= ERRORS
        ? shown
        : shown
            + "\n\n... and at least "
            + Text.count(errors.size() - ERRORS, "more memory error")
            + ".";
  }

  public static String unwatched(List<String> threads) {
    return "Threads that this test does not watch allocated while it ran: "
        + threads.stream().map(Text::quote).collect(Collectors.joining(", "))
        + ". If they work for it, use threads = Threads.ALL.";
  }

  public static String adapters(List<String> problems) {
    return "A pool library is in a version that TinyHeap does not understand, so its buffers may have gone unseen:\n  "
        + String.join("\n  ", problems)
        + "\nUpgrade TinyHeap, or use pools = false to watch that library's raw memory instead.";
  }

  static String leakTotal(List<LeakGroup> groups) {
    return Text.bytes(LeakGroup.totalBytes(groups))
        + " leaked in "
        + Text.count(LeakGroup.totalBlocks(groups), "block");
  }

  public static String request(Faults.Request request) {
    return "Allocation "
        + request.number()
        + " ("
        + Text.bytes(request.bytes())
        + " from "
        + request.info().api().description()
        + ")";
  }

  private static String injection(Findings findings) {
    Faults.Request first = findings.injected().get(0);
    long more = findings.injectedCount() - 1;
    return request(first)
        + " was made to fail"
        + (more > 0
            ? ", and so " + (more == 1 ? "was " : "were ") + Text.count(more, "later one")
            : "")
        + ":"
        + Text.stack(first.info().stack().frames());
  }
}
