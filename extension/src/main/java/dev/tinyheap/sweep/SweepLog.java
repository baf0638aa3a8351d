package dev.tinyheap.sweep;

import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.FailedCall;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.verdict.Verdict;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Writes the entries of {@code sweep.log} for one test: for each target its runs, their facts, and
 * the rules that decided.
 */
final class SweepLog {
  private static final int LISTED = 6;

  private final String test;
  private final BiConsumer<String, Boolean> entries;
  private final StringBuilder runs = new StringBuilder();

  /** {@code entries} takes each entry, and whether all went well in it. */
  SweepLog(String test, BiConsumer<String, Boolean> entries) {
    this.test = test;
    this.entries = entries;
  }

  void ran(RunRequest request, RunFacts facts, boolean inNewJvm, long nanos, String output) {
    Ending ending = facts.ending();
    runs.append("  ")
        .append(request.mode())
        .append(request.traced().isEmpty() ? "" : ", traced")
        .append(inNewJvm ? ", in a new JVM" : "")
        .append(", ")
        .append(TimeUnit.NANOSECONDS.toMillis(nanos))
        .append(" ms: ")
        .append(ending.kind())
        .append(ending.waited() == Ending.Wait.NONE ? "" : " after waiting " + ending.waited());
    boolean missed = request.target() != null && facts.injection() == null;
    if (facts.injection() != null && request.mode() != Mode.CONTROL) {
      FailedCall call = facts.call();
      runs.append("; the test's call: ")
          .append(call.first().kind())
          .append(call.second().equals(CallResult.NONE) ? "" : ", then " + call.second().kind())
          .append(call.errorSeen() ? "; error seen" : "")
          .append(facts.missedRelease() ? "; a release could not be made" : "");
    }
    runs.append(missed ? "; did not come to the target\n" : "\n");
    if (!ending.passed()) {
      detail(SweepMessage.brief(ending));
    }
    facts
        .harms()
        .forEach(
            harm ->
                detail(
                    harm.when()
                        + (harm.badInput() ? ", with bad input" : "")
                        + ": "
                        + harm.headline()
                        + " at "
                        + frames(harm.library(), 2)));
    facts.leftovers().stream().limit(LISTED).forEach(left -> detail(describe(left)));
    facts.fates().freedBy().values().stream()
        .distinct()
        .forEach(method -> detail("usually freed by " + method.method()));
    facts.fates().transfers().stream()
        .map(
            taken ->
                (taken.frees() ? "usually freed, as an argument, by " : "usually stored by ")
                    + taken.method().method())
        .distinct()
        .forEach(this::detail);
    facts.fates().returnedBy().values().stream()
        .distinct()
        .forEach(method -> detail("usually returned by " + method.method()));
    if (!output.isBlank()
        && (missed || ending.endsWorker() || (request.mode() == Mode.SURVEY && !ending.passed()))) {
      output.lines().forEach(line -> detail("| " + line));
    }
  }

  private static String describe(Leftover left) {
    return Text.count(left.blocks(), "block")
        + " "
        + left.whereabouts()
        + ", made "
        + left.age()
        + (left.passedIn() ? ", passed in" : "")
        + (left.optional() ? ", optional" : "")
        + (left.wrapper() == null ? "" : ", its wrapper " + left.wrapper().state())
        + ", from "
        + frames(left.methodsToTrace(), 2)
        + left.holders().stream()
            .limit(5 * LISTED)
            .map(
                holder ->
                    "; "
                        + holder.frame().method()
                        + (holder.made() ? " made" : holder.asArgument() ? " was passed" : " had")
                        + (!holder.over()
                            ? " and runs"
                            : holder.stored()
                                ? " and stores"
                                : holder.keeps() ? " and keeps" : " and drops")
                        + (holder.dropsWrapper() && holder.keeps() ? ", but not the wrapper" : ""))
            .collect(Collectors.joining());
  }

  private void detail(String text) {
    runs.append("    ").append(Text.shorten(text.replace('\n', ' '), 1500)).append('\n');
  }

  private static String frames(List<Frame> frames, int most) {
    return frames.stream()
        .limit(most)
        .map(frame -> TextReport.brief(frame.element()))
        .collect(Collectors.joining(" < "));
  }

  void surveyed(RunFacts.@Nullable Survey survey) {
    finish(
        "clean run",
        survey == null
            ? "not swept"
            : Text.count(survey.targets().size(), "target")
                + ", "
                + Text.count(survey.clean().cleanUp().size(), "clean-up call"),
        survey != null);
  }

  void judged(Target target, @Nullable Verdict verdict) {
    String outcome =
        verdict == null
            ? "NOT_TRIED: no run came to the target"
            : verdict.outcome()
                + " by "
                + String.join(", ", verdict.rules())
                + (verdict.doubt() == null ? "" : ": " + verdict.doubt())
                + verdict.problems().stream()
                    .map(
                        problem ->
                            "; " + problem.kind() + " in " + frames(List.of(problem.blamed()), 1))
                    .collect(Collectors.joining());
    // All frames, so that a search for any line finds the targets below it.
    finish(
        target.kind() + " " + target.occurrence() + " at " + frames(target.frames(), 60),
        outcome,
        verdict != null && verdict.outcome() == Coverage.Outcome.SURVIVED);
  }

  private void finish(String heading, String outcome, boolean wentWell) {
    entries.accept(test + "\n" + heading + "\n" + runs + "  => " + outcome + "\n", wentWell);
    runs.setLength(0);
  }
}
