package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.JRE;

/** Released suites on JUnit 4 and TestNG, with nothing but the agent's jar and a flag. */
class FrameworksTest {
  private static final String SWEEP = "TinyHeapSweep.";

  private static List<String> failed(ChildRun run) {
    return run.failed().stream().map(TestResult::name).toList();
  }

  @Test
  void theSweepOfArrow10FindsItsBugsWithAssertionsOn() {
    ChildRun swept = ThirdPartySuite.ARROW_10.run("tinyheap.sweep=true");
    System.out.println("Arrow 10, swept: " + swept);

    assertThat(failed(swept))
        .filteredOn(name -> name.startsWith(SWEEP))
        .contains(SWEEP + "DictionaryEncoder.decode")
        .hasSizeBetween(10, 30);
    // From JDK 21, 68 of its tests miss a constructor of DirectByteBuffer.
    assertThat(swept.passed()).hasSizeGreaterThan(Runtime.version().feature() < 21 ? 590 : 522);
  }

  @Test
  @EnabledForJreRange(max = JRE.JAVA_21, disabledReason = "It refuses newer JDKs.")
  void dataSketchesHasNoNewFailure() {
    ChildRun bare = ThirdPartySuite.DATASKETCHES.run();
    // Twelve of its tests leave a direct buffer to the collector.
    ChildRun watched =
        ThirdPartySuite.DATASKETCHES.run("tinyheap.suite=true", "tinyheap.leaks=ALLOW_GC");

    assertThat(failed(watched)).containsExactlyInAnyOrderElementsOf(failed(bare));
    assertThat(watched.passed()).hasSameSizeAs(bare.passed()).hasSizeGreaterThan(300);
    assertThat(watched.console())
        .containsPattern("[0-9]{3} tests watched, of which [1-9][0-9]+ allocated");
  }

  @Test
  void lucenesOwnRunnerIsWatchedAndSwept() {
    ChildRun swept = ThirdPartySuite.LUCENE.run("tinyheap.sweep=true", "tinyheap.leaks=ALL");

    assertThat(failed(swept)).singleElement().asString().endsWith("testLeaks");
    assertThat(swept.failed().get(0).message()).contains("leaked", "MMapCases.testLeaks(");
    assertThat(swept.passed()).hasSize(1);
    assertThat(swept.console())
        .contains("2 tests watched, of which 2 allocated")
        .containsPattern("Swept [12] test")
        .doesNotContain("could not be swept");
  }
}
