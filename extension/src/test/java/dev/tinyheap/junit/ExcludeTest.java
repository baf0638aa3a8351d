package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExcludeTest {
  @TempDir Path folder;

  static class Leaky {
    @Test
    void first() {
      Native.UNSAFE.allocateMemory(11);
    }

    @Test
    @TinyHeap
    void second() {
      Native.UNSAFE.allocateMemory(22);
    }

    @Nested
    class Inner {
      @Test
      void third() {
        Native.UNSAFE.allocateMemory(33);
      }
    }
  }

  public static class Vintage {
    @org.junit.Test
    public void first() {
      Native.UNSAFE.allocateMemory(11);
    }

    @org.junit.Test
    public void second() {
      Native.UNSAFE.allocateMemory(22);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "Leaky.first, 1, second() third()",
    "'*.second, Leaky.Inner', 2, first()",
    "Leaky, 3, ''",
    "'.', 3, ''",
    "src, 0, first() second() third()"
  })
  void excludedTestsRunUnwatchedAndAreCounted(String value, int excluded, String failing)
      throws IOException {
    Launch launch =
        Launch.of(folder, Leaky.class, "tinyheap.suite=true", "tinyheap.exclude=" + value);
    assertThat(launch.results()).hasSize(3);
    assertThat(String.join(" ", launch.failed())).isEqualTo(failing);
    assertThat(launch.summary().get("excludedTests").asInt()).isEqualTo(excluded);
    assertThat(launch.summary().get("watchedTests").asInt()).isEqualTo(3 - excluded);
  }

  @Test
  void soAreThoseOfJUnit4() {
    Launch launch =
        Launch.of(folder, Vintage.class, "tinyheap.suite=true", "tinyheap.exclude=Vintage.first");
    assertThat(launch.failed()).containsExactly("second");
    assertThat(launch.console()).contains("1 test watched", "1 test excluded");
  }

  @Test
  void aFolderThatIsNotThereIsRefused() {
    Launch launch =
        Launch.of(folder, Leaky.class, "tinyheap.suite=true", "tinyheap.exclude=no/module");
    assertThat(launch.results().values())
        .isNotEmpty()
        .allSatisfy(
            result ->
                assertThat(result.getThrowable().orElseThrow())
                    .hasStackTraceContaining("no/module"));
  }
}
