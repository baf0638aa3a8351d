package dev.tinyheap.core.config;

import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.source.ChangedFile;
import dev.tinyheap.core.source.UnreachedLines;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** TinyHeap's configuration parameters. Each is read, and so checked, by one method here. */
public record Parameters(Function<String, Optional<String>> lookup) {
  /** For code that has no extension context. */
  public static final Parameters SYSTEM =
      new Parameters(name -> Optional.ofNullable(System.getProperty(name)));

  /** Marks an execution that a sweep has started, with that run's number. It is not for users. */
  public static final String SWEEP_RUN = "tinyheap.sweep.run";

  public static final String SWEEP_SINCE = "tinyheap.sweep.since";

  public static final String SWEEP_REPLAY = "tinyheap.sweep.replay";

  /** For frameworks that have no launcher: the JVM's properties, then JUnit's file of them. */
  public static Parameters ofJvm() {
    return new Parameters(
        name -> Optional.ofNullable(System.getProperty(name, Defaults.OF_FILE.getProperty(name))));
  }

  /** Returns all that {@link #ofJvm} knows. */
  public static Map<String, String> allOfJvm() {
    Map<String, String> all = new HashMap<>();
    for (Properties source : List.of(Defaults.OF_FILE, System.getProperties())) {
      source.stringPropertyNames().forEach(name -> all.put(name, source.getProperty(name, "")));
    }
    return all;
  }

  private static final class Defaults {
    static final Properties OF_FILE = read("junit-platform.properties");

    private static Properties read(String file) {
      Properties properties = new Properties();
      ClassLoader loader =
          Objects.requireNonNullElse(
              Thread.currentThread().getContextClassLoader(), ClassLoader.getSystemClassLoader());
      try (InputStream in = loader.getResourceAsStream(file)) {
        if (in != null) {
          properties.load(in);
        }
      } catch (IOException | IllegalArgumentException e) {
        System.err.println(
            "TinyHeap: " + file + " cannot be read, so its parameters have no effect: " + e);
      }
      return properties;
    }
  }

  /**
   * Refuses a bad value now, which would otherwise go unnoticed until it is needed, or for good.
   */
  public void check() {
    enabled();
    wholeSuite();
    onlyWarns();
    updatesBaseline();
    reportWhen();
    testCode();
    Exclusions.of(this);
    only();
    workers();
    budgetSeconds();
    errors();
    replay();
    minTried();
    failsOnTestsLeaks();
    if (sweeps()) {
      changes();
    }
  }

  /** Returns these with one value replaced. */
  public Parameters with(String name, String value) {
    return new Parameters(asked -> asked.equals(name) ? Optional.of(value) : lookup.apply(asked));
  }

  public boolean enabled() {
    return choice("tinyheap.enabled", "true", "false").equals("true");
  }

  /**
   * Tells whether a sweep is running a test again. It has its own watch, so adapters keep still.
   */
  public boolean isRerun() {
    return text(SWEEP_RUN).isPresent();
  }

  /** Tells whether an adapter is to open heaps. */
  public boolean watches() {
    return enabled() && !isRerun();
  }

  public boolean wholeSuite() {
    return isOn("tinyheap.suite") || sweeps();
  }

  /** Like {@link #wholeSuite}, but a misspelt value counts too, so that tests get to refuse it. */
  public boolean asksForWholeSuite() {
    return Stream.of("tinyheap.suite", "tinyheap.sweep", SWEEP_REPLAY)
        .anyMatch(name -> !text(name).orElse("false").equalsIgnoreCase("false"));
  }

  public boolean sweeps() {
    return isOn("tinyheap.sweep") || text(SWEEP_REPLAY).isPresent();
  }

  public boolean onlyWarns() {
    return choice("tinyheap.verdict", "fail", "warn").equals("warn");
  }

  public boolean failsOnTestsLeaks() {
    return choice("tinyheap.failOn", "all", "library").equals("all");
  }

  /** Returns nothing if all is to be swept, changed or not. */
  public Optional<List<ChangedFile>> changes() {
    return text(SWEEP_SINCE).filter(unused -> text(SWEEP_REPLAY).isEmpty()).map(Changes::since);
  }

  /**
   * Completes a sweep's coverage with the lines that it was asked for, but that no test reached.
   */
  public void addUnreachedLines(RunResults results, List<Path> moreClasses) {
    if (results.sweep.ran && text(SWEEP_REPLAY).isEmpty()) {
      try {
        UnreachedLines.addTo(
            results.sweep.coverage,
            moreClasses,
            only(),
            changes().orElse(null),
            Parameters.patterns("tinyheap.testCode", testCode()));
      } catch (IOException | UncheckedIOException e) {
        results.problems.add(
            "The project's classes could not be read, so the lines that no test reached are unknown: "
                + e);
      }
    }
  }

  public int minTried() {
    return number("tinyheap.sweep.minTried", 0, 100).orElse(0);
  }

  public List<String> ignore() {
    return list("tinyheap.ignore");
  }

  public List<String> testCode() {
    patterns("tinyheap.testCode", list("tinyheap.testCode"));
    return list("tinyheap.testCode");
  }

  public List<String> nativeLibraries() {
    return list("tinyheap.nativeLibraries");
  }

  public boolean updatesBaseline() {
    return isOn("tinyheap.baseline.update");
  }

  /** Returns null if all frames are to be swept. */
  public @Nullable FramePatterns only() {
    return patterns("tinyheap.sweep.only", list("tinyheap.sweep.only"));
  }

  public Set<ErrorKind> errors() {
    String name = "tinyheap.sweep.errors";
    String[] names = Stream.of(ErrorKind.values()).map(ErrorKind::name).toArray(String[]::new);
    return list(name).isEmpty()
        ? EnumSet.allOf(ErrorKind.class)
        : list(name).stream()
            .map(item -> ErrorKind.valueOf(with(name, item).choice(name, names)))
            .collect(Collectors.toSet());
  }

  public int workers() {
    return number("tinyheap.sweep.workers", 1, 999).orElse(1);
  }

  public Optional<Integer> budgetSeconds() {
    return number("tinyheap.sweep.budgetSeconds", 0, 999_999_999);
  }

  public Optional<ReplayToken> replay() {
    return text(SWEEP_REPLAY).map(ReplayToken::parse);
  }

  private Optional<Integer> number(String name, int least, int most) {
    return text(name)
        .map(
            text -> {
              int number = text.matches("[0-9]{1,9}") ? Integer.parseInt(text) : -1;
              if (number < least || number > most) {
                throw refuse(name, "a whole number from " + least + " to " + most, text);
              }
              return number;
            });
  }

  static @Nullable FramePatterns patterns(String name, List<String> items) {
    try {
      return FramePatterns.compile(name, items);
    } catch (IllegalArgumentException e) {
      throw new HeapFailure("The configuration parameter " + e.getMessage());
    }
  }

  /** Returns the items between a value's commas. */
  public List<String> list(String name) {
    return text(name).map(Parameters::split).orElse(List.of());
  }

  public ReportFolder reports(Class<?> testClass) {
    return new ReportFolder(reportWhen(), text("tinyheap.report.dir"), testClass);
  }

  public ReportFolder.When reportWhen() {
    return ReportFolder.When.valueOf(
        choice("tinyheap.report", "failures", "always", "never").toUpperCase(Locale.ROOT));
  }

  /** Returns a value without the space around it. A blank one counts as not given. */
  public Optional<String> text(String name) {
    return lookup.apply(name).map(String::strip).filter(value -> !value.isEmpty());
  }

  boolean isOn(String name) {
    return choice(name, "false", "true").equals("true");
  }

  static List<String> split(String list) {
    return Arrays.stream(list.split(","))
        .map(String::strip)
        .filter(item -> !item.isEmpty())
        .toList();
  }

  /** Returns one of the values, the first of which is the default. */
  String choice(String name, String... values) {
    String given = lookup.apply(name).orElse(values[0]);
    for (String value : values) {
      if (value.equalsIgnoreCase(given.strip())) {
        return value;
      }
    }
    throw refuse(name, "one of " + String.join(", ", values), given);
  }

  public static HeapFailure refuse(String name, String range, String given) {
    return new HeapFailure(
        Arguments.invalid("The configuration parameter " + name, range, Text.quote(given))
            .getMessage());
  }
}
