package dev.tinyheap.core.finding;

import dev.tinyheap.agent.probe.ErrorKind;
import java.io.Serializable;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** How far a sweep of the whole suite has got, and which failure paths it has covered. */
public final class SweepResults implements Serializable {
  /** The reason of a line until the sweep comes to it. */
  public static final String NOT_YET = "the sweep ended before it came to this line";

  /** Its reason from then on, unless a better one is known. */
  public static final String NOT_REACHED =
      "it allocated when the tests first ran, but not when the sweep ran them again";

  private static final long serialVersionUID = 2;

  /** What a failure below a line has shown. Of two outcomes, the later one here counts. */
  public enum Outcome {
    NOT_TRIED,
    SURVIVED,
    SUSPECT,
    FAULTY
  }

  /** A line of a library that leads to an allocation. */
  public record Line(int number, String method) implements Serializable, Comparable<Line> {
    @Override
    public int compareTo(Line other) {
      return number != other.number
          ? Integer.compare(number, other.number)
          : method.compareTo(other.method);
    }
  }

  /**
   * What has been tried at a line.
   *
   * @param reason "" unless it is a suspect or was not tried
   * @param errors the kinds of error that were injected below it, and judged
   */
  public record Result(Outcome outcome, String reason, Set<ErrorKind> errors)
      implements Serializable {
    private Result merge(Result later) {
      int order = later.outcome.compareTo(outcome);
      Result worse =
          order > 0
                  || (order == 0
                      && (reason.equals(NOT_YET)
                          || (reason.equals(NOT_REACHED) && !later.reason.equals(NOT_YET))))
              ? later
              : this;
      return new Result(
          worse.outcome,
          worse.reason,
          Stream.concat(errors.stream(), later.errors.stream())
              .collect(Collectors.toCollection(TreeSet::new)));
    }
  }

  /** Something wrong that fails nothing, since whose fault it is depends on a contract. */
  public record Suspect(
      ErrorKind injected,
      String title,
      String blamed,
      String reason,
      String message,
      String test,
      String replay)
      implements Serializable {}

  /** By class. */
  public final TreeMap<String, TreeMap<Line, Result>> coverage = new TreeMap<>();

  private final TreeMap<String, Suspect> suspects = new TreeMap<>();

  /** The tests that allocate but could not be swept, each with the reason. */
  public final TreeMap<String, String> unswept = new TreeMap<>();

  /** The tests that a failure has made hang, each with what replays it. */
  public final LinkedHashSet<String> hangs = new LinkedHashSet<>();

  /**
   * The parameter that narrows the sweep, if one does. It may pick nothing in a JVM, but should in
   * some.
   */
  public String selection = "";

  public final LogEntries log = new LogEntries();

  public boolean ran;
  public long runs;

  /** How many injected failures were judged. */
  public long trials;

  public long tests;
  public long millis;

  /** Leaves out frames with no line, such as those of generated code. */
  public void cover(List<StackTraceElement> frames, Result result) {
    for (StackTraceElement frame : frames) {
      if (frame.getLineNumber() > 0) {
        cover(frame.getClassName(), new Line(frame.getLineNumber(), frame.getMethodName()), result);
      }
    }
  }

  private void cover(String type, Line line, Result result) {
    coverage.computeIfAbsent(type, unused -> new TreeMap<>()).merge(line, result, Result::merge);
  }

  public void addSuspect(Suspect suspect) {
    suspects.putIfAbsent(suspect.title + " " + suspect.blamed, suspect);
  }

  /**
   * Drops the suspects of a method that has a finding, which is to be seen to first. Titles begin
   * with the method.
   */
  public void dropSuspectsOf(String method) {
    suspects.keySet().removeIf(title -> title.startsWith(method + " "));
  }

  public List<Suspect> suspects() {
    return List.copyOf(suspects.values());
  }

  public long count(Outcome outcome) {
    return coverage.values().stream()
        .flatMap(lines -> lines.values().stream())
        .filter(result -> result.outcome == outcome)
        .count();
  }

  /** Returns nothing unless there were lines to try, and none was. */
  public Optional<String> whyNothingWasTried() {
    Stream<String> ofTests =
        unswept.entrySet().stream().map(test -> test.getKey() + ": " + test.getValue());
    Stream<String> ofLines =
        coverage.values().stream()
            .flatMap(lines -> lines.values().stream())
            .map(line -> "A line's reason: " + line.reason() + ".");
    return trials > 0 || coverage.isEmpty()
        ? Optional.empty()
        : Stream.concat(ofTests, ofLines).findFirst();
  }

  void add(SweepResults other) {
    other.coverage.forEach(
        (type, lines) -> lines.forEach((line, result) -> cover(type, line, result)));
    other.suspects.values().forEach(this::addSuspect);
    unswept.putAll(other.unswept);
    hangs.addAll(other.hangs);
    log.add(other.log);
    ran |= other.ran;
    selection = selection.isEmpty() ? other.selection : selection;
    runs += other.runs;
    trials += other.trials;
    tests += other.tests;
    millis += other.millis;
  }
}
