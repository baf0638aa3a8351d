package dev.tinyheap.sweep;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.config.ReplayToken;
import dev.tinyheap.core.finding.Blame;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.SweepResults;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.verdict.Problem;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Puts a problem into words: what failed, what was called again, what broke. */
record SweepMessage(Problem problem, TestSweep.Trial trial) {
  /** In a baseline's entry, this stands where other findings have their API. */
  private static final String SWEEP = "SWEEP";

  private static final int LEAK_STACKS = 5;
  private static final Pattern LAMBDA = Pattern.compile("lambda\\$([^$]+)\\$.*");
  private static final Pattern PARAMETER =
      Pattern.compile("(\\[*)(?:L(?:[^;]*/)?([^;/]*);|([ZBCSIJFD]))");
  private static final Map<String, String> PRIMITIVES =
      Map.of(
          "Z", "boolean", "B", "byte", "C", "char", "S", "short", "I", "int", "J", "long", "F",
          "float", "D", "double");

  static String brief(Ending ending) {
    LabelledStack detail = ending.detail();
    return detail.heading()
        + detail.frames().stream()
            .filter(frame -> !FrameRules.isJdk(frame))
            .limit(1)
            .map(
                frame -> (detail.heading().endsWith(":") ? " " : ", at ") + TextReport.brief(frame))
            .collect(Collectors.joining());
  }

  /** Is equal for problems that are one, and is a finding's entry in a baseline. */
  static String keyOf(Problem problem) {
    return entry(problem, lastingName(problem.blamed()) + parametersOf(problem.blamed()));
  }

  String key() {
    return keyOf(problem);
  }

  private static String entry(Problem problem, String method) {
    return switch (problem.kind()) {
      case LEAK -> Finding.line(Finding.Kind.LEAK_ON_FAILURE, SWEEP, List.of(method));
      case MEMORY_ERROR ->
          Finding.line(Finding.Kind.MEMORY_ERROR, problem.error(), List.of(method));
      case CRASH -> Finding.line(Finding.Kind.CRASH_ON_FAILURE, SWEEP, List.of(method));
      default -> problem.kind() + " " + method;
    };
  }

  private static String lastingName(Frame frame) {
    return Blame.lastingName(new StackTraceElement(frame.type(), methodOf(frame), null, -1));
  }

  /** A lambda is part of the method that it is written in. */
  private static String methodOf(Frame frame) {
    Matcher lambda = LAMBDA.matcher(frame.method());
    return !lambda.matches()
        ? frame.method()
        : lambda.group(1).equals("new") ? "<init>" : lambda.group(1);
  }

  /** Tells overloads apart, as in {@code (int,Field[])}. */
  private static String parametersOf(Frame frame) {
    if (frame.descriptor().isEmpty() || LAMBDA.matcher(frame.method()).matches()) {
      return "(..)";
    }
    return PARAMETER
        .matcher(frame.descriptor().substring(0, frame.descriptor().indexOf(')')))
        .results()
        .map(
            type ->
                (type.group(2) != null ? type.group(2) : PRIMITIVES.get(type.group(3)))
                    + "[]".repeat(type.group(1).length()))
        .collect(Collectors.joining(",", "(", ")"));
  }

  String name() {
    return nameOf(problem.blamed());
  }

  private static String nameOf(Frame frame) {
    // Java 8 does not say which method a nested lambda is written in.
    return frame.type().substring(frame.type().lastIndexOf('.') + 1)
        + "."
        + (frame.method().startsWith("lambda$null$") ? "lambda" : methodOf(frame));
  }

  String title() {
    return name() + " " + words();
  }

  ErrorKind injected() {
    return trial.evidence().target().kind();
  }

  private String words() {
    return problem.kind().wordsFor(injected());
  }

  private long bytes() {
    return problem.blocks().stream().mapToLong(Leftover::bytes).sum();
  }

  private List<Leftover> largestFirst() {
    return problem.blocks().stream()
        .sorted(Comparator.comparingLong(left -> -left.bytes()))
        .toList();
  }

  private List<LabelledStack> story() {
    if (problem.blocks().isEmpty()) {
      return problem.story();
    }
    String count = Text.count(problem.blocks().stream().mapToLong(Leftover::blocks).sum(), "block");
    String heading =
        (bytes() > 0 ? Text.bytes(bytes()) + " leaked in " + count : count + " leaked")
            + ". "
            + name()
            + " "
            + problem.why()
            + ".";
    return Stream.concat(
            Stream.of(new LabelledStack(heading, List.of())),
            largestFirst().stream().map(Leftover::stack))
        .toList();
  }

  private String replay() {
    Target target = trial.evidence().target();
    return new ReplayToken(trial.test().id(), target.path().stack(), target.occurrence()).flag();
  }

  private String text() {
    StackFolder stacks = new StackFolder(problem.blamed().element());
    Injection injection = trial.evidence().injectionOf(problem.mode());
    StringBuilder text = new StringBuilder(title()).append(".\n\n");
    text.append(injection.stack().heading())
        .append(stacks.format(injection.stack().frames()))
        .append('\n');
    if (problem.mode() == Mode.RETRY) {
      text.append("\nThe test's call of ")
          .append(nameOf(injection.failedCall()))
          .append(" threw, and was made again with memory available.");
    }
    List<LabelledStack> story = story();
    for (LabelledStack part : story.subList(0, Math.min(story.size(), LEAK_STACKS + 1))) {
      text.append('\n')
          .append(part.heading())
          .append(part.frames().isEmpty() ? "" : stacks.format(part.frames()));
    }
    if (story.size() > LEAK_STACKS + 1) {
      text.append("\n  ... and blocks from ")
          .append(Text.count(story.size() - LEAK_STACKS - 1, "more stack"))
          .append('.');
    }
    if (!problem.kind().isFinding()) {
      text.append("\n\n").append(howToDecide());
    }
    return text + "\n\nReached by " + trial.test().name().display() + "\nTo replay it: " + replay();
  }

  /** A suspect leaves a decision to its reader. */
  private String howToDecide() {
    return switch (problem.kind()) {
      case HANDED_OVER ->
          "This is a bug unless the caller is meant to free the block when this call fails.";
      case IF_IT_CAN_HAPPEN ->
          "This is a bug if that check can fail at this point, as on corrupt input.";
      case NOT_FREED -> "This is a bug unless a caller can still have that memory freed.";
      case LOST_IN_RECOVERY ->
          "This is a bug here, unless the error was passed on to the block's owner, who should then have freed it.";
      case COLLECTED_LEAK -> "This is a bug unless that memory may be left to the collector.";
      case NO_CULPRIT -> "This is a bug unless a caller can still free that block.";
      case UNSAFE_AFTERWARDS ->
          "This is a bug if the object may still be used after such a failure.";
      case SWALLOWED ->
          "This is a bug unless the caller can tell that the call failed, as from its result or a future.";
      case WRONG_AFTER_RETRY -> "This is a bug if callers may repeat the call after a failure.";
      case HANG ->
          "This is a bug if a lock was kept, or if whoever waits should have been told of the failure.";
      case EXIT -> "This is a bug unless the code is meant to exit when memory runs out.";
      case LEAK, MEMORY_ERROR, CRASH -> throw new IllegalStateException("no suspect: " + problem);
    };
  }

  Finding.Sighting sighting() {
    Finding.Kind kind =
        switch (problem.kind()) {
          case LEAK -> Finding.Kind.LEAK_ON_FAILURE;
          case MEMORY_ERROR -> Finding.Kind.MEMORY_ERROR;
          default -> Finding.Kind.CRASH_ON_FAILURE;
        };
    List<StackTraceElement> stack =
        story().stream()
            .map(LabelledStack::frames)
            .filter(frames -> !frames.isEmpty())
            .findFirst()
            .orElse(trial.evidence().injection().stack().frames());
    Finding finding =
        new Finding(
            key(),
            kind,
            !problem.blocks().isEmpty()
                ? largestFirst().get(0).api()
                : problem.error().isEmpty() ? SWEEP : problem.error(),
            title(),
            text(),
            problem.blamed().element(),
            stack,
            bytes());
    // An entry of release 0.2.0 has no parameters, and only a single failure's.
    Stream<String> of030 =
        problem.blocks().isEmpty()
            ? Stream.empty()
            : problem.alsoBlamed().stream().map(frame -> lastingName(frame) + parametersOf(frame));
    Stream<String> of020 =
        problem.mode() != Mode.ONCE
            ? Stream.empty()
            : Stream.concat(
                    problem.blocks().isEmpty() ? Stream.empty() : Stream.of(problem.blamed()),
                    problem.alsoBlamed().stream())
                .map(SweepMessage::lastingName);
    return new Finding.Sighting(
        finding,
        key(),
        Stream.concat(of030, of020)
            .map(method -> entry(problem, method))
            .distinct()
            .filter(entry -> !entry.equals(key()))
            .toList());
  }

  SweepResults.Suspect suspect() {
    return new SweepResults.Suspect(
        injected(),
        title(),
        Text.frame(problem.blamed().element()),
        words(),
        text(),
        trial.test().name().display(),
        replay());
  }
}
