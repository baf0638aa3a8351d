package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectUniqueId;

import dev.tinyheap.heap.Heap;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SweepTest {
  private static void leaky() {
    long header = UNSAFE.allocateMemory(16);
    long body = UNSAFE.allocateMemory(mark(100));
    UNSAFE.freeMemory(body);
    UNSAFE.freeMemory(header);
  }

  private static void careful() {
    long header = UNSAFE.allocateMemory(16);
    try {
      allocateAndFree(100);
    } finally {
      UNSAFE.freeMemory(header);
    }
  }

  private static void translating() throws IOException {
    if (!canAllocate(8)) {
      throw new IOException("no memory");
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    static int calls;
    static final List<Heap> heaps = new CopyOnWriteArrayList<>();
    private long fixture;

    @BeforeEach
    void open(Heap heap) {
      heaps.add(heap);
      fixture = UNSAFE.allocateMemory(1);
    }

    @AfterEach
    void close() {
      UNSAFE.freeMemory(fixture);
    }

    @FailEachAllocation
    void clean() {
      careful();
    }

    @FailEachAllocation
    @Execution(ExecutionMode.CONCURRENT)
    void concurrent() {
      careful();
    }

    @FailEachAllocation
    void leaks() {
      leaky();
    }

    @FailEachAllocation(only = 2, mode = SweepMode.ONCE)
    void replay() {
      leaky();
    }

    @FailEachAllocation(only = 3)
    void replayTooFar() {
      leaky();
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void unexpected() throws IOException {
      translating();
    }

    @FailEachAllocation(expect = IOException.class)
    void expected() throws IOException {
      translating();
    }

    @FailEachAllocation
    void wrapped() {
      try {
        careful();
      } catch (OutOfMemoryError e) {
        throw new IllegalStateException(new IOException(e));
      }
    }

    @FailEachAllocation(mode = SweepMode.ONCE, expect = Throwable.class)
    void asserts() {
      assertThat(canAllocate(8)).isTrue();
    }

    @FailEachAllocation(mode = SweepMode.ONCE, mustPropagate = true)
    void swallows() {
      canAllocate(8);
    }

    @FailEachAllocation
    void nothing() {}

    @FailEachAllocation
    void alwaysLeaks() {
      UNSAFE.allocateMemory(8);
    }

    @FailEachAllocation(mode = SweepMode.PERSISTENT)
    void retries() {
      while (!canAllocate(8)) {
        Thread.onSpinWait();
      }
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void fewer() {
      times(calls++ == 0 ? 3 : 1);
    }

    @FailEachAllocation(maxRuns = 10)
    void everMore() {
      times(++calls);
    }

    @FailEachAllocation(maxRuns = 4)
    void exactlyAtTheLimit() {
      careful();
    }

    @FailEachAllocation(sample = 3, seed = 5, mode = SweepMode.ONCE)
    void sampled() {
      times(1000);
    }

    @FailEachAllocation
    @TinyHeap(failMinSize = 100, failAfter = 7)
    void filtered() {
      careful();
    }

    @FailEachAllocation(distinctStacks = true)
    void fivePlaces() {
      times(2000);
      times(2000);
      times(2000);
      times(2000);
      times(2000);
    }

    @FailEachAllocation
    void onlyPersistentFailuresLeak() {
      long first = UNSAFE.allocateMemory(8);
      if (!canAllocate(8)) {
        allocateAndFree(4);
      }
      UNSAFE.freeMemory(first);
    }

    private static void times(int count) {
      for (int i = 0; i < count; i++) {
        allocateAndFree(8);
      }
    }
  }

  @BeforeEach
  void reset() {
    Cases.calls = 0;
    Cases.heaps.clear();
  }

  @ParameterizedTest
  @ValueSource(strings = {"clean", "concurrent"})
  void runsBothWaysUntilNothingIsInjected(String name) {
    assertThat(Run.one(Cases.class, name, Run.PARALLEL).outcomes())
        .containsExactlyInAnyOrder(
            "clean run: SUCCESSFUL",
            "allocation 1 fails: SUCCESSFUL",
            "allocation 1 and all later ones fail: SUCCESSFUL",
            "allocation 2 fails: SUCCESSFUL",
            "allocation 2 and all later ones fail: SUCCESSFUL",
            "allocation 3 fails, if there is one: SUCCESSFUL");
    assertThat(Cases.heaps).hasSize(6).doesNotHaveDuplicates();
  }

  @Test
  void aLeakingRunShowsBothStacksAndHowToReplayIt() {
    Run run = Run.one(Cases.class, "leaks");
    assertThat(run.failedNames())
        .containsExactly("allocation 2 fails", "allocation 2 and all later ones fail");
    assertThat(run.failures().get(0).getMessage())
        .containsSubsequence(
            "16 bytes leaked",
            "SweepTest.leaky(",
            "Allocation 2 (100 bytes",
            "was made to fail",
            markedLine(),
            "only = 2, mode = SweepMode.ONCE")
        .doesNotContain("ignore");
    assertThat(run.failures().get(1).getMessage())
        .hasLineCount(2)
        .contains("16 bytes leaked", "only = 2, mode = SweepMode.PERSISTENT");
    assertThat(Run.one(Cases.class, "replay").outcomes())
        .containsExactly("allocation 2 fails: FAILED");
  }

  @Test
  void theTwoWaysFindDifferentBugs() {
    assertThat(Run.one(Cases.class, "onlyPersistentFailuresLeak").failedNames())
        .containsExactly("allocation 2 and all later ones fail");
  }

  @ParameterizedTest
  @CsvSource({"expected,4", "wrapped,6", "exactlyAtTheLimit,6", "filtered,4", "fivePlaces,11"})
  void passes(String name, int runs) {
    Run.one(Cases.class, name).assertPassed(runs);
  }

  @ParameterizedTest
  @CsvSource({
    "unexpected,expect = IOException.class,3",
    "asserts,Expecting value to be true,3",
    "swallows,mustPropagate,3",
    "nothing,nothing to sweep,1",
    "alwaysLeaks,This is the clean run,1",
    "replayTooFar,the test made 2 allocations,1",
    "everMore,limit of 10 runs,11"
  })
  void failsOnce(String name, String text, int runs) {
    Run run = Run.one(Cases.class, name);
    assertThat(run.message()).contains(text);
    assertThat(run.outcomes()).hasSize(runs);
  }

  @Test
  void saysWhenTheCountVaries() {
    Run fewer = Run.one(Cases.class, "fewer");
    assertThat(fewer.outcomes()).endsWith("allocation 2 fails: ABORTED");
    assertThat(fewer.entries("tinyheap.sweep"))
        .singleElement()
        .asString()
        .contains("varies", "made 3");
    reset();
    assertThat(Run.one(Cases.class, "everMore").entries("tinyheap.sweep"))
        .singleElement()
        .asString()
        .contains("varies", "made more");
  }

  @Test
  void endsEvenIfTheCodeRetriesForEver() {
    assertThat(Run.one(Cases.class, "retries").assertPassed(3).entries("tinyheap.sweep"))
        .singleElement()
        .asString()
        .contains("kept asking");
  }

  @Test
  void aSampleIsRepeatable() {
    assertThat(Run.one(Cases.class, "sampled").assertPassed(4).outcomes())
        .doesNotHaveDuplicates()
        .doesNotContain("allocation 1 fails: SUCCESSFUL")
        .isEqualTo(Run.one(Cases.class, "sampled").outcomes());
  }

  @Test
  void anIdeCanRepeatOneInvocation() {
    String id =
        "[engine:junit-jupiter]/[class:"
            + Cases.class.getName()
            + "]/[test-template:leaks()]/[test-template-invocation:#5]";
    Run run = Run.of(selectUniqueId(id));
    assertThat(run.outcomes()).containsExactly("allocation 2 and all later ones fail: FAILED");
    assertThat(run.failures()).hasSize(1);
  }

  @Test
  void aLambdaIsSweptInAnyTest() {
    assertThat(Sweep.of(SweepTest::careful).run()).isEqualTo(4);
    assertThat(
            Sweep.of(SweepTest::translating)
                .expect(IOException.class)
                .mode(SweepMode.ONCE)
                .mustPropagate()
                .run())
        .isEqualTo(1);
    assertThat(Sweep.of(() -> Cases.times(50)).distinctStacks().run()).isEqualTo(2);
    assertThat(Sweep.of(() -> Cases.times(50)).sample(5, 1).run()).isEqualTo(10);
    assertThatThrownBy(Sweep.of(SweepTest::leaky)::run)
        .isInstanceOf(AssertionError.class)
        .hasMessageContainingAll("failed 2 times", "16 bytes leaked", "only = 2");
    assertThatThrownBy(Sweep.of(SweepTest::careful).maxRuns(3)::run)
        .hasMessageContaining("limit of 3 runs");
  }

  @Test
  @TinyHeap(leaks = Leaks.IGNORE)
  void aLambdaTakesItsTestsSettingsButNotItsHeap(Heap heap) {
    assertThat(Sweep.of(SweepTest::leaky).only(2).run()).isEqualTo(2);
    assertThat(heap).hasAllocationCount(0);
  }
}
