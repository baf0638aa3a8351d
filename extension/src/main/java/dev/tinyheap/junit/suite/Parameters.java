package dev.tinyheap.junit.suite;

import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.report.ReportFolder;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import org.junit.jupiter.api.extension.ExtensionContext;

/** TinyHeap's JUnit configuration parameters. */
public record Parameters(Function<String, Optional<String>> lookup) {
  /** For code that has no extension context. */
  public static final Parameters SYSTEM =
      new Parameters(name -> Optional.ofNullable(System.getProperty(name)));

  public static Parameters of(ExtensionContext context) {
    return new Parameters(context.getRoot()::getConfigurationParameter);
  }

  public boolean enabled() {
    return choice("tinyheap.enabled", "true", "false").equals("true");
  }

  public boolean wholeSuite() {
    return choice("tinyheap.suite", "false", "true").equals("true");
  }

  public List<String> ignore() {
    return lookup.apply("tinyheap.ignore").stream()
        .flatMap(value -> Arrays.stream(value.split(",")))
        .map(String::strip)
        .filter(pattern -> !pattern.isEmpty())
        .toList();
  }

  public ReportFolder reports(Class<?> testClass) {
    String when = choice("tinyheap.report", "failures", "always", "never");
    return new ReportFolder(
        ReportFolder.When.valueOf(when.toUpperCase(Locale.ROOT)),
        lookup.apply("tinyheap.report.dir").filter(dir -> !dir.isBlank()),
        testClass);
  }

  /** Returns one of the values, the first of which is the default. */
  private String choice(String name, String... values) {
    String given = lookup.apply(name).orElse(values[0]);
    for (String value : values) {
      if (value.equalsIgnoreCase(given.strip())) {
        return value;
      }
    }
    throw new HeapFailure(
        Arguments.invalid(
                "The configuration parameter " + name,
                "one of " + String.join(", ", values),
                Text.quote(given))
            .getMessage());
  }
}
