package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Failures reach the threads that work for a test, wherever they were started. */
class WorkersTest {
  private static ExecutorService worker;

  private static void leakyOnFailure() {
    long first = UNSAFE.allocateMemory(24);
    allocateAndFree(8);
    UNSAFE.freeMemory(first);
  }

  private static void startWorker() throws Exception {
    worker = Executors.newSingleThreadExecutor(task -> new Thread(task, "worker"));
    worker.submit(() -> {}).get();
  }

  @AfterEach
  void stopWorker() {
    worker.shutdown();
  }

  @TinyHeap(scope = Scope.CLASS, leakWaitMillis = 0)
  static class OfTheClass {
    @BeforeAll
    static void start() throws Exception {
      startWorker();
    }

    @FailEachAllocation(mode = SweepMode.ONCE)
    void sweep() throws Exception {
      worker.submit(WorkersTest::leakyOnFailure).get();
    }

    @Test
    @TinyHeap(threads = Threads.ALL, failAfter = 0)
    void ownHeap() throws Exception {
      assertThat(worker.submit(() -> canAllocate(1)).get()).isFalse();
    }
  }

  @Test
  void aWorkerOfTheClassIsFailedByItsTests() {
    Run run = Run.all(OfTheClass.class);
    assertThat(run.failedNames()).containsExactly("allocation 2 fails");
    assertThat(run.message()).contains("24 bytes leaked", "\"worker\"");
  }

  @Test
  @TinyHeap(leakWaitMillis = 0)
  void aWorkerOfTheTestIsFailedByItsLambdaSweep() throws Exception {
    startWorker();
    assertThatThrownBy(Sweep.of(() -> worker.submit(WorkersTest::leakyOnFailure).get())::run)
        .hasMessageContaining("24 bytes leaked");
  }

  @Test
  @TinyHeap(leaks = Leaks.IGNORE)
  void aLambdaSweepOnAnotherThreadKeepsTheTestsSettings() throws Exception {
    startWorker();
    assertThat(worker.submit(Sweep.of(WorkersTest::leakyOnFailure)::run).get()).isEqualTo(4);
  }

  static class Lazy {
    @FailEachAllocation
    void sweep() throws Exception {
      worker.submit(() -> allocateAndFree(1)).get();
    }
  }

  @Test
  void aSweepThatLosesSightOfItsWorkerFails() {
    worker = Executors.newSingleThreadExecutor(task -> new Thread(task, "lazy"));
    assertThat(Run.all(Lazy.class).message())
        .contains("allocation 1 could not be failed", "\"lazy\"");
  }
}
