package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.platform.engine.TestExecutionResult.Status.ABORTED;

import dev.tinyheap.adapter.junit4.JUnit3Rerunner;
import dev.tinyheap.adapter.junit4.JUnit4Rerunner;
import dev.tinyheap.core.test.TestRerunner.Result;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** JUnit 3 and 4 under Vintage, with the dependency alone. tests/suites has the other runners. */
class JUnit4Test {
  private static final String SUITE = "tinyheap.suite=true";

  @TempDir Path folder;

  @Test
  void eachTestGetsItsOwnVerdict() throws IOException {
    Launch run = Launch.of(folder, JUnit4Cases.Plain.class, SUITE);

    assertThat(run.failed())
        .containsExactlyInAnyOrder(
            "failsByLeak",
            "failsByOverflow",
            "failsByLeakOnAnotherThread",
            "failsThoughAnythingIsExpected");
    assertThat(run.named(ABORTED)).containsExactly("abortsWithoutFreeing");
    assertThat(run.message("failsByLeak"))
        .contains("24 bytes leaked", "Plain.failsByLeak(")
        .doesNotContain("org.junit");
    assertThat(run.summary().get("watchedTests").asInt()).isEqualTo(8);
  }

  static class OfJupiter {
    @Test
    void leaks() {
      Native.UNSAFE.allocateMemory(35);
    }
  }

  @Test
  void aMixedSuiteHasOneReportAndWatchesNoTestTwice() throws IOException {
    Launch run =
        Launch.of(
            folder,
            List.of(
                JUnit4Cases.Field.class,
                JUnit4Cases.Rows.class,
                JUnit4Cases.Old.class,
                OfJupiter.class),
            SUITE);

    assertThat(run.failed())
        .containsExactlyInAnyOrder("failsByItsField", "leaksInOne[1]", "testFails", "leaks()");
    assertThat(run.summary().get("watchedTests").asInt()).isEqualTo(6);
    assertThat(run.console()).containsOnlyOnce("tests watched");
  }

  @Test
  void theAnnotationAppliesWithItsFailures() {
    Launch run = Launch.of(folder, JUnit4Cases.Annotated.class);

    assertThat(run.failed()).containsExactlyInAnyOrder("failsByLeak", "failsByItsSettings");
    assertThat(run.message("failsByItsSettings")).contains("@TinyHeap: size");
  }

  @Test
  void aClassCanShareAHeap() {
    Launch run = Launch.of(folder, JUnit4Cases.Shared.class);

    assertThat(run.failed()).containsExactly("Shared");
    assertThat(run.message("Shared")).contains("33 bytes leaked in 1 block");
  }

  @Test
  void aBaselineExcusesLeaksAndAbortsAtKnownErrors() {
    String baseline = "tinyheap.baseline=" + folder.resolve("known.txt");
    Launch.of(folder, JUnit4Cases.Plain.class, SUITE, baseline, "tinyheap.baseline.update=true");

    Launch run = Launch.of(folder, JUnit4Cases.Plain.class, SUITE, baseline);

    assertThat(run.failed()).isEmpty();
    assertThat(run.named(ABORTED)).contains("failsByOverflow");
  }

  @Test
  void oneTestOrRowRunsAgain() {
    String cases = JUnit4Cases.class.getName();
    JUnit4Rerunner rerunner = new JUnit4Rerunner();

    assertThat(rerunner.run("junit4:" + cases + "$Rows/leaksInOne[1]", Map.of()))
        .isEqualTo(new Result(true, null));
    assertThat(rerunner.run("junit4:" + cases + "$Rows/leaksInOne[2]", Map.of()).ran()).isFalse();
    assertThat(rerunner.run("junit4:" + cases + "$Plain/ignored", Map.of()).ran()).isFalse();
    assertThat(rerunner.run("junit4:" + cases + "$Plain/abortsWithoutFreeing", Map.of()).failure())
        .isInstanceOf(org.junit.AssumptionViolatedException.class);
    assertThat(new JUnit3Rerunner().run("junit3:" + cases + "$Old/testFails", Map.of()))
        .isEqualTo(new Result(true, null));
  }
}
