package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.util.Collections;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;

class ThreadsTest {
  private static ExecutorService older;

  @BeforeAll
  static void startAnOlderThread() throws Exception {
    older = Executors.newSingleThreadExecutor(task -> new Thread(task, "older"));
    older.submit(() -> {}).get();
  }

  @AfterAll
  static void stopIt() {
    older.shutdown();
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void grandchild() throws Exception {
      Runnable leak = () -> UNSAFE.allocateMemory(8);
      // Even a thread that inherits no thread-locals.
      Thread child =
          new Thread(null, () -> new Thread(leak, "grandchild").start(), "child", 0, false);
      child.start();
      child.join();
      for (Thread thread : Thread.getAllStackTraces().keySet()) {
        if (thread.getName().equals("grandchild")) {
          thread.join();
        }
      }
    }

    @Test
    void unwatched() throws Exception {
      older.submit(() -> UNSAFE.allocateMemory(8)).get();
    }

    @Test
    @TinyHeap(threads = Threads.ALL, leakWaitMillis = 0)
    void all() throws Exception {
      unwatched();
    }
  }

  @Test
  void threadsStartedFromTheTestAreWatched() {
    assertThat(Run.one(Cases.class, "grandchild").message()).contains("on thread \"grandchild\"");
  }

  @Test
  void otherThreadsAreMentioned() {
    assertThat(Run.one(Cases.class, "unwatched").assertPassed(1).entries("tinyheap.unwatched"))
        .singleElement()
        .asString()
        .contains("\"older\"", "Threads.ALL");
  }

  @Test
  void allWatchesThem() {
    assertThat(Run.one(Cases.class, "all").message()).contains("8 bytes in 1 block", "\"older\"");
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class Worker {
    static ExecutorService worker;

    @Test
    @TinyHeap(failAfter = 0)
    void first() throws Exception {
      worker = Executors.newSingleThreadExecutor();
      assertThat(worker.submit(() -> canAllocate(8)).get()).isFalse();
    }

    @Test
    @TinyHeap(failAfter = 0)
    void second() throws Exception {
      assertThat(worker.submit(() -> canAllocate(8)).get()).isTrue();
      worker.shutdown();
    }
  }

  @Test
  void aWorkerDoesNotCarryAHeapIntoTheNextTest() {
    Run.all(Worker.class).assertPassed(2);
  }

  static class Parallel {
    static final CyclicBarrier together = new CyclicBarrier(3);
    static final AtomicInteger running = new AtomicInteger();

    @BeforeEach
    void enter() {
      running.incrementAndGet();
    }

    @AfterEach
    void leave() {
      running.decrementAndGet();
    }

    @Test
    @TinyHeap(failAfter = 0)
    void failing() throws Exception {
      meet(false);
    }

    @Test
    @TinyHeap
    void counting(Heap heap) throws Exception {
      meet(true);
      assertThat(heap).hasAllocationCount(1000);
    }

    @Test
    void unannotated() throws Exception {
      meet(true);
    }

    private static void meet(boolean succeeds) throws Exception {
      together.await(60, TimeUnit.SECONDS);
      assertThat(IntStream.range(0, 1000).mapToObj(i -> canAllocate(8))).containsOnly(succeeds);
      together.await(60, TimeUnit.SECONDS);
    }
  }

  @Test
  void parallelTestsSeeOnlyTheirOwn() {
    Run.all(Parallel.class, Run.PARALLEL).assertPassed(3);
  }

  static class Stealing {
    private static void inEightTasks(Runnable leaf) {
      IntStream.range(0, 8)
          .parallel()
          .forEach(
              i -> {
                LockSupport.parkNanos(500_000);
                leaf.run();
              });
    }

    @RepeatedTest(150)
    @TinyHeap(failAfter = 0)
    void failing() {
      inEightTasks(() -> assertThat(canAllocate(8)).isFalse());
    }

    @RepeatedTest(150)
    void unannotated() {
      inEightTasks(() -> assertThat(canAllocate(8)).isTrue());
    }
  }

  @Test
  void aTaskOnJUnitsWorkersBelongsToTheTestThatMadeIt() {
    Run.all(Stealing.class, Run.PARALLEL).assertPassed(300);
  }

  @TinyHeap(scope = Scope.CLASS)
  static class SharedHeap {
    private static final CyclicBarrier together = new CyclicBarrier(2);

    @Test
    void guilty() throws Exception {
      long address = UNSAFE.allocateMemory(8);
      assertThatThrownBy(() -> UNSAFE.putLong(address + 8, 1)).isInstanceOf(MemoryError.class);
      Native.nativeWrite(address + 8);
      together.await(60, TimeUnit.SECONDS);
      Thread.sleep(200);
      UNSAFE.freeMemory(address);
    }

    @Test
    void innocent(Heap heap) throws Exception {
      together.await(60, TimeUnit.SECONDS);
      assertThat(heap).hasNoMemoryErrors();
    }
  }

  @Test
  void onASharedHeapAnErrorFailsOnlyItsOwnTest() {
    assertThat(Run.all(SharedHeap.class, Run.PARALLEL).failedNames()).containsExactly("guilty()");
  }

  @Test
  @TinyHeap
  void aThreadIsKnownByItsIdentity(Heap heap) throws Exception {
    Thread fickle =
        new Thread(() -> allocateAndFree(1)) {
          @Override
          public int hashCode() {
            return getState().hashCode();
          }

          @Override
          public boolean equals(Object other) {
            return false;
          }
        };
    fickle.start();
    fickle.join();
    assertThat(heap).hasAllocationCount(1);
  }

  static class Alone {
    static final AtomicInteger running = new AtomicInteger();

    @RepeatedTest(20)
    void busy() throws Exception {
      running.incrementAndGet();
      Thread.sleep(10);
      running.decrementAndGet();
    }

    @RepeatedTest(10)
    @TinyHeap(threads = Threads.ALL)
    void alone() throws Exception {
      Thread.sleep(5);
      assertThat(running).hasValue(0);
    }
  }

  @Test
  void aTestThatWatchesAllThreadsRunsAlone() {
    Run.all(Alone.class, Run.PARALLEL).assertPassed(30);
  }

  @Test
  @TinyHeap
  void eightThreadsFreeingEachOthersBlocksLoseNothing(Heap heap) throws Exception {
    Queue<Long> blocks = new ConcurrentLinkedQueue<>();
    Callable<Void> churn =
        () -> {
          for (int i = 1; i <= 10_000; i++) {
            long mine = UNSAFE.allocateMemory(8 + i % 500);
            UNSAFE.putLong(mine, mine);
            blocks.add(mine);
            long any = blocks.remove();
            long moved = UNSAFE.reallocateMemory(any, 8 + i % 300);
            assertThat(UNSAFE.getLong(moved)).isEqualTo(any);
            UNSAFE.freeMemory(moved);
          }
          return null;
        };
    ExecutorService pool = Executors.newFixedThreadPool(8);
    for (Future<Void> done : pool.invokeAll(Collections.nCopies(8, churn))) {
      done.get();
    }
    pool.shutdown();
    assertThat(heap).hasAllocationCount(160_000).hasLiveBlocks(0);
  }
}
