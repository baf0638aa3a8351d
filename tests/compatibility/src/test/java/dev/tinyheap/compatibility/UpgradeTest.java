package dev.tinyheap.compatibility;

import static java.util.stream.Collectors.groupingBy;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Holds docs/upgrading.md to its word: each setting there brings back an old test's verdict. */
class UpgradeTest {
  private static final Path PAGE = Path.of("../../docs/upgrading.md");
  private static final Pattern CODE = Pattern.compile("`([^`]+)`");
  private static final Pattern SETTING = Pattern.compile("tinyheap\\..+|\\w+ = .+|ignore");
  private static final String BASELINE = "tinyheap.baseline";

  @TempDir Path reports;

  /** The cases that have the same parameters can share their JVMs. */
  static Stream<Arguments> builds() {
    return allCases().collect(groupingBy(type -> List.of(rowOf(type).build()))).entrySet().stream()
        .map(build -> Arguments.of(build.getKey(), build.getValue()));
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("builds")
  void aTestThatNewlyFailsPassesWithTheSetting(List<String> build, List<Class<?>> old)
      throws Exception {
    List<Class<?>> restored =
        old.stream().flatMap(type -> Stream.of(type.getDeclaredClasses())).toList();
    List<Class<?>> all = Stream.concat(old.stream(), restored.stream()).toList();

    Fork then = Fork.on(Release.LATEST, reports, old, build.toArray(String[]::new));
    Fork now = run(all, build);

    assertThat(old).as("%s", then.output()).allMatch(then::passed);
    assertThat(old).as("%s", now.output()).noneMatch(now::passed);
    assertThat(restored).as("%s", now.output()).allMatch(now::passed);
    String baseline = BASELINE + "=" + baselineOfTheLastRun();
    for (String parameter : old.stream().flatMap(UpgradeTest::remedies).distinct().toList()) {
      List<Class<?>> helped =
          old.stream().filter(type -> remedies(type).anyMatch(parameter::equals)).toList();
      Fork after = run(helped, build, parameter.equals(BASELINE) ? baseline : parameter);
      assertThat(helped).as("with %s: %s", parameter, after.output()).allMatch(after::passed);
    }
  }

  @Test
  void eachSettingInARowHasATestOfThatRow() throws IOException {
    List<String> rows = new ArrayList<>();
    for (String line : latestSection().lines().toList()) {
      if (line.startsWith("| ")) {
        rows.add(line);
        Set<String> tested = new HashSet<>();
        for (Class<?> type : allCases().filter(each -> isOf(line, each)).toList()) {
          tested.addAll(remediesAsWritten(type));
        }
        assertThat(settingsIn(line.substring(line.lastIndexOf(" | "))))
            .as(line)
            .containsExactlyInAnyOrderElementsOf(tested);
      }
    }
    assertThat(allCases()).allMatch(type -> rows.stream().anyMatch(row -> isOf(row, type)));
  }

  /** Returns the page's first table, of the tests that can newly fail. */
  private static String latestSection() throws IOException {
    return Files.readString(PAGE)
        .split("## From " + Release.LATEST.version() + "\n\n", 2)[1]
        .split("\n\n", 2)[0];
  }

  private Fork run(List<Class<?>> classes, List<String> build, String... more) throws Exception {
    return Fork.onThisVersion(
        reports, classes, Stream.concat(build.stream(), Stream.of(more)).toArray(String[]::new));
  }

  /** Writes what an update would, which saves a JVM. */
  private Path baselineOfTheLastRun() throws IOException {
    List<String> lines = new ArrayList<>(List.of("tinyheap-baseline 1"));
    new ObjectMapper()
        .readTree(reports.resolve("summary.json").toFile())
        .findValues("baselineEntries")
        .forEach(ways -> ways.forEach(entries -> lines.add(entries.get(0).asText())));
    return Files.write(reports.resolve("known.txt"), lines);
  }

  private static Stream<Class<?>> allCases() {
    return Stream.of(Since030.class.getDeclaredClasses())
        .filter(type -> type.isAnnotationPresent(Row.class));
  }

  private static Row rowOf(Class<?> type) {
    return type.getAnnotation(Row.class);
  }

  private static boolean isOf(String row, Class<?> type) {
    return row.startsWith("| " + rowOf(type).value());
  }

  private static Stream<String> remedies(Class<?> type) {
    return Stream.of(rowOf(type).restoredBy());
  }

  private static List<String> settingsIn(String text) {
    return CODE.matcher(text)
        .results()
        .map(code -> code.group(1))
        .filter(SETTING.asMatchPredicate())
        .toList();
  }

  /** The page leaves out the value of a pattern, which is the reader's own. */
  private static List<String> remediesAsWritten(Class<?> type) {
    Stream<String> attributes =
        Stream.of(type.getDeclaredClasses())
            .flatMap(
                restored ->
                    Stream.of(TinyHeap.class.getDeclaredMethods())
                        .filter(it -> !Objects.deepEquals(valueOf(it, type), valueOf(it, restored)))
                        .map(it -> it.getName() + " = " + asJava(valueOf(it, restored))));
    return Stream.concat(attributes, remedies(type))
        .map(setting -> setting.replaceFirst("(ignore) ?=.*", "$1"))
        .toList();
  }

  private static Object valueOf(Method attribute, Class<?> type) {
    TinyHeap annotation = type.getAnnotation(TinyHeap.class);
    try {
      return annotation == null ? attribute.getDefaultValue() : attribute.invoke(annotation);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(attribute.getName(), e);
    }
  }

  private static String asJava(Object value) {
    return value instanceof Enum<?> constant
        ? constant.getDeclaringClass().getSimpleName() + "." + constant.name()
        : value.toString();
  }
}
