package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A project's own settings of JUnit must not let a suite pass unwatched. */
class JupiterSwitchesTest {
  private static final String DETECTION = "junit.jupiter.extensions.autodetection.";

  static class Plain {
    @Test
    void leaks() {
      Native.UNSAFE.allocateMemory(24);
    }
  }

  @TinyHeap(scope = Scope.CLASS)
  static class Provided {
    @ParameterizedTest
    @ValueSource(ints = 1)
    void takes(int row) {
      Native.allocateAndFree(row);
    }
  }

  @Test
  void providersAreSaidToBeUnwatchedWithoutConditions(@TempDir Path folder) {
    assertThat(Launch.of(folder, Provided.class).console()).doesNotContain("NOT watched");
    assertThat(Launch.of(folder, Provided.class, "junit.jupiter.conditions.deactivate=*").console())
        .contains("argument providers are NOT watched");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "junit.jupiter.conditions.deactivate=*",
        DETECTION + "enabled=false",
        DETECTION + "enabled=true " + DETECTION + "include=com.example.*",
        DETECTION + "enabled=true " + DETECTION + "exclude=dev.*"
      })
  void theSuiteIsWatched(String settings, @TempDir Path folder) {
    assertThat(
            Launch.of(folder, Plain.class, ("tinyheap.suite=true " + settings).split(" "))
                .message("leaks()"))
        .contains("24 bytes leaked");
  }
}
