package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LifecycleTest {
  @TinyHeap(failAfter = 1, leakWaitMillis = 0)
  static class Kinds {
    @ParameterizedTest(name = "parameterized {0}")
    @ValueSource(booleans = {true, false})
    void parameterized(boolean frees, Heap heap) {
      use(frees);
      assertThat(heap).hasAllocationCount(1);
    }

    @RepeatedTest(value = 2, name = "repeated {currentRepetition}")
    void repeated() {
      use(true);
    }

    @TestFactory
    Stream<DynamicTest> factory(Heap heap) {
      return Stream.of(false, true)
          .map(
              frees ->
                  DynamicTest.dynamicTest(
                      "dynamic " + frees,
                      () -> {
                        use(frees);
                        assertThat(heap).hasInjectedFailure();
                      }));
    }

    @TestFactory
    Stream<DynamicTest> lazyFactory() {
      return Stream.of(1)
          .map(UNSAFE::allocateMemory)
          .map(address -> DynamicTest.dynamicTest("lazy", () -> allocateAndFree(1)));
    }

    @Test
    @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void separateThread() {
      use(false);
    }

    @Test
    @Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void escapes() {
      allocateAndFree(1);
      allocateAndFree(2);
    }

    @Nested
    class Inner {
      @Test
      void nested() {
        use(false);
      }

      @Test
      @TinyHeap(leaks = Leaks.IGNORE)
      void nearestWinsWhole() {
        UNSAFE.allocateMemory(1);
        UNSAFE.allocateMemory(1);
      }
    }

    private static void use(boolean frees) {
      long address = UNSAFE.allocateMemory(8);
      assertThat(canAllocate(8)).isFalse();
      UNSAFE.freeMemory(frees ? address : 0);
    }
  }

  static class Subclass extends Kinds {}

  @ParameterizedTest
  @ValueSource(classes = {Kinds.class, Subclass.class})
  void everyKindOfTestGetsItsOwnVerdict(Class<?> cases) {
    Run run = Run.all(cases);
    assertThat(run.failedNames())
        .containsExactlyInAnyOrder(
            "parameterized false",
            "dynamic false",
            "lazyFactory()",
            "separateThread()",
            "escapes()",
            "nested()");
    assertThat(run.outcomes()).hasSize(11);
    assertThat(run.failures())
        .allSatisfy(
            failure ->
                assertThat(failure)
                    .isInstanceOf(AssertionError.class)
                    .hasMessageContaining("TinyHeap"));
  }

  @Test
  void anEscapedErrorIsTheCause() {
    assertThat(Run.one(Kinds.class, "escapes").failure())
        .hasMessageContaining("allocation 2, 2 bytes")
        .hasCauseExactlyInstanceOf(OutOfMemoryError.class);
  }

  @Retention(RetentionPolicy.RUNTIME)
  @TinyHeap(failAfter = 0, size = 1024)
  @interface NoMemory {}

  @Nested
  @NoMemory
  class Fixtures {
    private final long field = UNSAFE.allocateMemory(1);
    private final long closedByJUnit = UNSAFE.allocateMemory(2);
    @AutoClose final AutoCloseable closer = () -> UNSAFE.freeMemory(closedByJUnit);
    private long prepared;

    @BeforeEach
    void prepare(Heap heap) {
      prepared = UNSAFE.allocateMemory(4);
      assertThat(heap).hasLiveBytes(7);
    }

    @Test
    void succeedAndAreNoLeaksOfTheBody(Heap heap) {
      assertThat(canAllocate(1)).isFalse();
      assertThat(heap).hasNoLeaks().hasLiveBlocks(3);
    }

    @AfterEach
    void cleanUp(Heap heap) {
      assertThat(canAllocate(1)).isTrue();
      UNSAFE.freeMemory(field);
      UNSAFE.freeMemory(prepared);
      assertThat(heap).hasLiveBytes(2);
    }
  }

  static class LeakyField {
    final long field = UNSAFE.allocateMemory(100);

    @Test
    @TinyHeap(leakWaitMillis = 0)
    void leaks() {}

    @Test
    @TinyHeap(size = 64)
    void full() {}

    @Test
    @TinyHeap(size = 1)
    @Disabled("a case")
    void disabled() {}

    @Test
    void unannotated() {}
  }

  @Test
  void constructorsAreWatched() {
    assertThat(Run.one(LeakyField.class, "leaks").message())
        .contains("100 bytes leaked", "LeakyField.<init>");
    assertThat(Run.one(LeakyField.class, "full").message()).contains("heap full");
    Run.one(LeakyField.class, "disabled").assertPassed(0);
    Run.one(LeakyField.class, "unannotated").assertPassed(1);
  }

  @TinyHeap(leakWaitMillis = 0)
  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  static class PerClass {
    final long shared = UNSAFE.allocateMemory(100);

    @RepeatedTest(2)
    void clean(Heap heap) {
      allocateAndFree(1);
      assertThat(heap).hasAllocationCount(1);
    }

    @Test
    void leaks() {
      UNSAFE.allocateMemory(1);
    }
  }

  @Test
  void aSharedInstanceBelongsToNoTest() {
    assertThat(Run.all(PerClass.class).failedNames()).containsExactly("leaks()");
  }

  @TinyHeap(scope = Scope.CLASS, failAfter = 1, leakWaitMillis = 0)
  static class Shared {
    static boolean forgets;
    static final List<Long> blocks = new ArrayList<>();
    static ExecutorService worker;

    @BeforeAll
    static void open() throws Exception {
      worker = Executors.newSingleThreadExecutor();
      blocks.add(worker.submit(() -> UNSAFE.allocateMemory(100)).get());
    }

    @RepeatedTest(2)
    void addsToTheFixture(Heap heap) throws Exception {
      blocks.add(UNSAFE.allocateMemory(1));
      assertThat(heap).hasLiveBlocks(blocks.size());
      assertThat(worker.submit(() -> canAllocate(1)).get()).isFalse();
    }

    @Test
    @TinyHeap
    void hasItsOwn(Heap heap) {
      assertThat(heap).hasLiveBlocks(0);
    }

    @Nested
    class Inner {
      @Test
      void seesTheSameHeap(Heap heap) {
        assertThat(heap.isLive(blocks.get(0))).isTrue();
      }
    }

    @AfterAll
    static void close() {
      worker.shutdown();
      blocks.stream().skip(forgets ? 1 : 0).forEach(UNSAFE::freeMemory);
      blocks.clear();
    }
  }

  @Test
  void aClassHeapIsCheckedAtTheEnd() {
    Shared.forgets = false;
    Run.all(Shared.class).assertPassed(4);
    Shared.forgets = true;
    Run run = Run.all(Shared.class);
    assertThat(run.failedNames()).containsExactly("LifecycleTest$Shared");
    assertThat(run.message()).contains("100 bytes leaked in 1 block");
  }
}
