package dev.tinyheap.junit.finding;

import java.io.Serializable;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.TreeMap;
import java.util.function.BinaryOperator;

/** How far a sweep of the whole suite has got, and which failure paths it has covered. */
public final class SweepResults implements Serializable {
  private static final long serialVersionUID = 1;

  /** What a failure below a line has shown. Of two outcomes, the later one here counts. */
  public enum Outcome {
    NOT_TRIED,
    SURVIVED,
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

  /** By class. */
  public final TreeMap<String, TreeMap<Line, Outcome>> coverage = new TreeMap<>();

  /** The runs that were timed out, each with what replays it. */
  public final LinkedHashSet<String> hangs = new LinkedHashSet<>();

  public boolean ran;
  public long runs;
  public long tests;
  public long millis;

  public void cover(List<StackTraceElement> frames, Outcome outcome) {
    frames.forEach(
        frame ->
            cover(
                frame.getClassName(),
                new Line(frame.getLineNumber(), frame.getMethodName()),
                outcome));
  }

  private void cover(String type, Line line, Outcome outcome) {
    coverage
        .computeIfAbsent(type, unused -> new TreeMap<>())
        .merge(line, outcome, BinaryOperator.maxBy(Comparator.naturalOrder()));
  }

  public long count(Outcome outcome) {
    return coverage.values().stream()
        .flatMap(lines -> lines.values().stream())
        .filter(outcome::equals)
        .count();
  }

  void add(SweepResults other) {
    other.coverage.forEach(
        (type, lines) -> lines.forEach((line, outcome) -> cover(type, line, outcome)));
    hangs.addAll(other.hangs);
    ran |= other.ran;
    runs += other.runs;
    tests += other.tests;
    millis += other.millis;
  }
}
