package dev.tinyheap.core.finding;

import dev.tinyheap.agent.probe.ErrorKind;
import java.io.Serializable;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** How far a sweep of the whole suite has got, and which failure paths it has covered. */
public final class SweepResults implements Serializable {

  private static final long serialVersionUID = 2;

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

  public final Coverage coverage = new Coverage();

  /** How many milliseconds the runs of each test took. */
  public final TreeMap<String, Long> costs = new TreeMap<>();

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

  /** Returns the tests whose runs took longest, with their milliseconds. */
  public List<Map.Entry<String, Long>> costliest() {
    return costs.entrySet().stream()
        .sorted(Map.Entry.comparingByValue(Comparator.reverseOrder()))
        .limit(10)
        .toList();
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

  /** Returns nothing unless there were lines to try, and none was. */
  public Optional<String> whyNothingWasTried() {
    Stream<String> ofTests =
        unswept.entrySet().stream().map(test -> test.getKey() + ": " + test.getValue());
    Stream<String> ofLines =
        coverage.results().map(line -> "A line's reason: " + line.reason() + ".");
    return trials > 0 || coverage.results().findAny().isEmpty()
        ? Optional.empty()
        : Stream.concat(ofTests, ofLines).findFirst();
  }

  void add(SweepResults other) {
    coverage.add(other.coverage);
    other.costs.forEach((test, cost) -> costs.merge(test, cost, Long::sum));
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
