package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.adapter.jupiter.JupiterRerunner;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.test.TestRerunner;
import java.util.Map;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JupiterRerunnerTest {
  @TinyHeap
  static class Cases {
    @Test
    void unwatched() {
      assertThat(WatchScope.current()).isNull();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void rows(int row) {
      assertThat(row).isOne();
    }

    @Test
    @Disabled("to be skipped")
    void skipped() {}
  }

  private static TestRerunner.Result run(String test) {
    try (TestRerunner rerunner = new JupiterRerunner()) {
      return rerunner.run(
          "class:" + Cases.class.getName() + "/" + test, Map.of(Parameters.SWEEP_RUN, "1"));
    }
  }

  @Test
  void theAdapterOpensNoHeapInARerun() {
    assertThat(run("method:unwatched()")).isEqualTo(new TestRerunner.Result(true, null));
  }

  @Test
  void runsOneRow() {
    String row = "test-template:rows(int)/test-template-invocation:#";
    assertThat(run(row + 1)).isEqualTo(new TestRerunner.Result(true, null));
    assertThat(run(row + 2).failure()).isInstanceOf(AssertionError.class);
  }

  @Test
  void aMissingOrSkippedTestHasNotRun() {
    assertThat(run("method:skipped()").ran()).isFalse();
    assertThat(run("method:missing()").ran()).isFalse();
  }
}
