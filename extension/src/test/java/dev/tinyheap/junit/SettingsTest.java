package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

class SettingsTest {
  static class Bad {
    @Test
    @TinyHeap(size = 47)
    void small() {}

    @Test
    @TinyHeap(size = -1)
    void negativeSize() {}

    @Test
    @TinyHeap(size = 1L << 55)
    void huge() {}

    @Test
    @TinyHeap(failAfter = -1)
    void failAfter() {}

    @Test
    @TinyHeap(failAfter = 0, failCount = -1)
    void failCount() {}

    @Test
    @TinyHeap(failCount = 2)
    void failCountAlone() {}

    @Test
    @TinyHeap(failProbability = -1)
    void probability() {}

    @Test
    @TinyHeap(blockSize = 8)
    void blockSize() {}

    @Test
    @TinyHeap(ignore = "")
    void ignore() {}

    @Test
    @TinyHeap(leakWaitMillis = -1)
    void waiting() {}

    @Test
    @TinyHeap(checkAccess = false, checkAlignment = true)
    void checks() {}

    @Test
    @TinyHeap(scope = Scope.CLASS)
    void scope() {}

    @FailEachAllocation(only = 0)
    void only() {}
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      small          | size must be at least 48
      negativeSize   | but is -1
      huge           | size must be no more than the system will reserve
      failAfter      | failAfter must be at least 0, but is -1
      failCount      | failCount must be at least 1, but is -1
      failCountAlone | failCount has no effect without failAfter
      probability    | failProbability must be from 0 to 1
      blockSize      | blockSize must be a power of two from 16
      ignore         | ignore must be a pattern
      waiting        | leakWaitMillis must be at least 0
      checks         | need checkAccess = true
      scope          | Put it on the class
      only           | only must be at least 1
      """)
  void aBadSettingIsNamed(String name, String message) {
    assertThat(Run.one(Bad.class, name).message()).contains(message);
  }

  static class Plain {
    @Test
    void leaks() {
      UNSAFE.allocateMemory(8);
    }
  }

  @TinyHeap
  static class Annotated extends Plain {
    @Test
    void takesTheHeap(Heap heap) {
      assertThat(heap).hasLiveBlocks(1);
    }

    @FailEachAllocation
    void sweep() {}
  }

  @Test
  void switchedOffNothingIsWatchedAndWhatNeedsAHeapIsSkipped() {
    Run run = Run.all(Annotated.class, "tinyheap.enabled=false").assertPassed(2);
    assertThat(run.results().testEvents().skipped().count()).isEqualTo(1);
  }

  @Test
  void aMisspeltValueIsRefused() {
    assertThat(Run.one(Annotated.class, "leaks", "tinyheap.enabled=no").failures())
        .isNotEmpty()
        .allSatisfy(
            failure ->
                assertThat(failure)
                    .hasStackTraceContaining("tinyheap.enabled must be one of true, false"));
  }

  @ParameterizedTest
  @CsvSource({"tinyheap.suite,1", "junit.jupiter.extensions.autodetection.enabled,0"})
  void oneParameterWatchesAWholeSuite(String parameter, int failures) {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(DiscoverySelectors.selectClass(Plain.class))
                .configurationParameter(parameter, "true")
                .configurationParameter("tinyheap.report", "never")
                .build(),
            listener);
    assertThat(listener.getSummary().getTestsStartedCount()).isEqualTo(1);
    assertThat(listener.getSummary().getTestsFailedCount()).isEqualTo(failures);
    assertThat(System.getProperty("junit.jupiter.extensions.autodetection.enabled")).isNull();
  }
}
