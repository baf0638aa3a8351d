package dev.tinyheap.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Holds docs/upgrading.md to its word: each setting there brings back an old test's verdict. */
class UpgradeTest {
  private static final Pattern SETTING = Pattern.compile("`((\\w+)(?: = [\\w.]+)?)`");

  @TempDir Path reports;

  static Stream<Arguments> releases() {
    return Stream.of(
        Arguments.of(Release.FIRST, Since010.class), Arguments.of(Release.SECOND, Since020.class));
  }

  private static Stream<Class<?>> nestedIn(Class<?> outer) {
    return Stream.of(outer.getDeclaredClasses())
        .filter(type -> !Modifier.isPrivate(type.getModifiers()));
  }

  @ParameterizedTest
  @MethodSource("releases")
  void aTestThatNewlyFailsPassesWithTheSetting(Release release, Class<?> cases) throws Exception {
    List<Class<?>> old = nestedIn(cases).toList();
    List<Class<?>> restored = old.stream().flatMap(UpgradeTest::nestedIn).toList();

    Fork then = Fork.on(release, reports, old);
    Fork now = Fork.onThisVersion(reports, Stream.concat(old.stream(), restored.stream()).toList());

    assertThat(old).as("%s", then.output()).isNotEmpty().allMatch(then::passed);
    assertThat(old).as("%s", now.output()).noneMatch(now::passed);
    assertThat(restored).as("%s", now.output()).allMatch(now::passed);
  }

  @Test
  void eachSettingInThePagesTablesHasSuchATest() throws IOException {
    Path sources = Path.of("src/test/java/dev/tinyheap/compatibility");
    String cases =
        Files.readString(sources.resolve("Since010.java"))
            + Files.readString(sources.resolve("Since020.java"));
    Set<String> attributes =
        Stream.of(TinyHeap.class.getMethods()).map(Method::getName).collect(Collectors.toSet());

    assertThat(
            Files.readAllLines(Path.of("../../docs/upgrading.md")).stream()
                .filter(line -> line.startsWith("|"))
                .map(row -> row.substring(row.lastIndexOf(" | ") + 1))
                .flatMap(remedy -> SETTING.matcher(remedy).results())
                .filter(setting -> attributes.contains(setting.group(2)))
                .map(setting -> setting.group(1)))
        .contains("pools = false", "ignore")
        .allSatisfy(
            setting ->
                assertThat(cases).containsPattern("@TinyHeap\\(.*" + Pattern.quote(setting)));
  }
}
