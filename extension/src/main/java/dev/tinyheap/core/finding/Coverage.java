package dev.tinyheap.core.finding;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.probe.ErrorKind;
import java.io.Serializable;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a sweep has learnt about each line that leads to an allocation, or to another error. */
public final class Coverage implements Serializable {
  /** The reason of a line until the sweep comes to it. */
  public static final String NOT_YET = "the sweep ended before it came to this line";

  /** Its reason from then on, unless a better one is known. */
  public static final String NOT_REACHED =
      "it allocated when the tests first ran, but not when the sweep ran them again";

  private static final long serialVersionUID = 1;
  private static final int NAMED_TESTS = 3;

  /** What an error below a line has shown. Of two outcomes, the later one here counts. */
  public enum Outcome {
    NOT_TRIED,
    SURVIVED,
    SUSPECT,
    FAULTY
  }

  /** How a report shows a line, from the worst. */
  public enum Mark {
    FAULTY,
    SUSPECT,
    CALLER,
    UNREACHED,
    NOT_TRIED,
    SURVIVED
  }

  /** One line may belong to several methods, as with a lambda. */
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
   * @param atFault false if it only calls the method that is faulty or suspect
   * @param problems the ids of the findings, and the titles of the suspects, that it leads to
   * @param tests the first that have reached it
   */
  public record Result(
      Outcome outcome,
      String reason,
      Set<ErrorKind> errors,
      boolean atFault,
      List<String> problems,
      List<String> tests)
      implements Serializable {
    public static Result notTried(String reason, List<String> tests) {
      return new Result(Outcome.NOT_TRIED, reason, Set.of(), false, List.of(), tests);
    }

    public Mark mark() {
      return outcome.compareTo(Outcome.SUSPECT) >= 0 && !atFault
          ? Mark.CALLER
          : Mark.valueOf(outcome.name());
    }

    private Result merge(Result later) {
      int order = later.outcome.compareTo(outcome);
      boolean saysMore =
          reason.equals(NOT_YET)
              || (reason.equals(NOT_REACHED) && !later.reason.equals(NOT_YET))
              || (later.atFault && !atFault);
      Result worse = order > 0 || (order == 0 && saysMore) ? later : this;
      return new Result(
          worse.outcome,
          worse.reason,
          Stream.concat(errors.stream(), later.errors.stream())
              .collect(Collectors.toCollection(TreeSet::new)),
          worse.atFault,
          Stream.of(worse, this, later).flatMap(each -> each.problems.stream()).distinct().toList(),
          Stream.of(worse, this, later)
              .flatMap(each -> each.tests.stream())
              .distinct()
              .limit(NAMED_TESTS)
              .toList());
    }
  }

  /** The lines of one class. */
  public static final class OfClass implements Serializable {
    private static final long serialVersionUID = 1;

    public final String name;

    /** The name of its source file. */
    public final String file;

    /** Whether it is the project's own, and no dependency's. */
    public boolean own;

    public final TreeMap<Line, Result> lines = new TreeMap<>();
    private final TreeSet<Line> allocating = new TreeSet<>();

    private OfClass(String name, String file) {
      this.name = name;
      this.file = file;
    }

    /** Returns the lines that allocate, but that no test of any JVM has made do so. */
    public List<Line> unreached() {
      return allocating.stream().filter(line -> !lines.containsKey(line)).toList();
    }

    public Stream<Mark> marks() {
      return Stream.concat(
          lines.values().stream().map(Result::mark),
          unreached().stream().map(line -> Mark.UNREACHED));
    }
  }

  private final TreeMap<String, OfClass> classes = new TreeMap<>();

  /** The frames of the ordinary run's allocations. They are not part of a report. */
  public final HashSet<StackTraceElement> allocated = new HashSet<>();

  /** The folders and jars of the project's own classes. Nor are these. */
  public final TreeSet<String> classPath = new TreeSet<>();

  /** Leaves out a frame with no line, such as one of generated code. */
  public void cover(StackTraceElement frame, boolean own, Result result) {
    if (frame.getLineNumber() > 0) {
      classOf(frame.getClassName(), frame.getFileName(), own)
          .lines
          .merge(new Line(frame.getLineNumber(), frame.getMethodName()), result, Result::merge);
    }
  }

  public void addUnreached(StackTraceElement frame) {
    if (frame.getLineNumber() > 0) {
      classOf(frame.getClassName(), frame.getFileName(), true)
          .allocating
          .add(new Line(frame.getLineNumber(), frame.getMethodName()));
    }
  }

  private OfClass classOf(String name, @Nullable String file, boolean own) {
    OfClass type =
        classes.computeIfAbsent(
            name,
            unused ->
                new OfClass(
                    name, requireNonNullElse(file, name.replaceAll(".*\\.|\\$.*", "") + ".java")));
    type.own |= own;
    return type;
  }

  /** Returns nothing unless the frame's line is covered. */
  public Optional<OfClass> classAt(StackTraceElement frame) {
    return Optional.ofNullable(classes.get(frame.getClassName()))
        .filter(
            type -> type.lines.containsKey(new Line(frame.getLineNumber(), frame.getMethodName())));
  }

  public List<OfClass> classes() {
    return List.copyOf(classes.values());
  }

  public Stream<Result> results() {
    return classes.values().stream().flatMap(type -> type.lines.values().stream());
  }

  /**
   * Returns the percentage of these classes' lines that were tried, rounded down, if they have any.
   */
  public static OptionalLong percentTried(List<OfClass> types) {
    List<Mark> marks = types.stream().flatMap(OfClass::marks).toList();
    long tried =
        marks.stream().filter(mark -> mark != Mark.UNREACHED && mark != Mark.NOT_TRIED).count();
    return marks.isEmpty() ? OptionalLong.empty() : OptionalLong.of(100 * tried / marks.size());
  }

  public List<OfClass> ownClasses() {
    return classes.values().stream().filter(type -> type.own).toList();
  }

  void add(Coverage other) {
    for (OfClass theirs : other.classes.values()) {
      OfClass ours = classOf(theirs.name, theirs.file, theirs.own);
      theirs.lines.forEach((line, result) -> ours.lines.merge(line, result, Result::merge));
      ours.allocating.addAll(theirs.allocating);
    }
    allocated.addAll(other.allocated);
    classPath.addAll(other.classPath);
  }
}
