package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;

/** Whatever a test does, the JVM must come out of it alive and the verdict right. */
class RobustnessTest {
  private static final Queue<Thread> stragglers = new ConcurrentLinkedQueue<>();
  private static final Queue<Throwable> stragglersFailures = new ConcurrentLinkedQueue<>();

  static class Stragglers {
    @RepeatedTest(200)
    @TinyHeap(leaks = Leaks.IGNORE)
    void endsWhileItsThreadAllocates(Heap heap) {
      Thread thread = new Thread(Stragglers::churn);
      thread.setUncaughtExceptionHandler((unused, failure) -> stragglersFailures.add(failure));
      stragglers.add(thread);
      thread.start();
      while (heap.summary().allocations() == 0) {
        Thread.onSpinWait();
      }
    }

    private static void churn() {
      for (int i = 0; i < 300; i++) {
        long address = UNSAFE.allocateMemory(2000);
        UNSAFE.putLong(address, i);
        address = UNSAFE.reallocateMemory(address, 3000);
        assertThat(UNSAFE.getLong(address)).isEqualTo(i);
        UNSAFE.freeMemory(address);
        UNSAFE.invokeCleaner(ByteBuffer.allocateDirect(100).putLong(i));
      }
    }
  }

  @Test
  void threadsThatOutliveTheirTestsCarryOn() throws Exception {
    Run.all(Stragglers.class, Run.PARALLEL).assertPassed(200);
    for (Thread thread : stragglers) {
      thread.join();
    }
    assertThat(stragglersFailures).isEmpty();
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    private static final AtomicInteger tries = new AtomicInteger();
    static long stale;

    @Test
    void a() {
      stale = UNSAFE.allocateMemory(8);
      UNSAFE.freeMemory(stale);
    }

    @Test
    void freesWhatAnEarlierTestFreed() {
      UNSAFE.freeMemory(stale);
    }

    @Test
    void overflowsTheStack() {
      assertThatThrownBy(() -> descend(0)).isInstanceOf(StackOverflowError.class);
      UNSAFE.allocateMemory(mark(77));
    }

    /** Allocates only near the bottom, where each step of TinyHeap's may be the one too many. */
    @SuppressWarnings("InfiniteRecursion")
    private static void descend(int depth) {
      try {
        descend(depth + 1);
      } catch (StackOverflowError e) {
        if (tries.incrementAndGet() < 400) {
          allocateAndFree(8);
        }
        throw e;
      }
    }

    @Test
    void overloaded() {
      overloaded(mark(1));
    }

    private void overloaded(long bytes) {
      UNSAFE.allocateMemory(bytes);
    }
  }

  @Test
  void aDoubleFreeAcrossTestsIsCaught() {
    Run.one(Cases.class, "a").assertPassed(1);
    assertThat(Run.one(Cases.class, "freesWhatAnEarlierTestFreed").message())
        .contains("double free", "Cases.a(");
  }

  @Test
  void theHooksStillWorkAfterAStackOverflow() {
    assertThat(Run.one(Cases.class, "overflowsTheStack").message())
        .contains("77 bytes in 1 block", markedLine());
  }

  @Test
  void aHelperWithTheTestsNameDoesNotEndTheStack() {
    assertThat(Run.of(selectMethod(Cases.class, "overloaded")).message()).contains(markedLine());
  }

  @Test
  @TinyHeap
  void theNewestLargeBlockIsCheckedLikeAnyOther(Heap heap) {
    long address = UNSAFE.allocateMemory(4096);
    UNSAFE.putLong(address + 4088, 1);
    List<Runnable> faults =
        List.of(
            () -> UNSAFE.getLong(address + 4089),
            () -> UNSAFE.getByte(address - 1),
            () -> UNSAFE.setMemory(address, Long.MAX_VALUE, (byte) 0),
            () -> {
              UNSAFE.freeMemory(address);
              UNSAFE.getByte(address);
            });
    assertThat(faults)
        .allSatisfy(fault -> assertThatThrownBy(fault::run).isInstanceOf(MemoryError.class));
    assertThat(heap.takeErrors()).hasSize(4);
  }

  @Test
  void aLambdasStackHasNoFramesOfOurs() {
    assertThatThrownBy(Sweep.of(() -> UNSAFE.allocateMemory(1))::run)
        .message()
        .contains("RobustnessTest.lambda")
        .doesNotContain("junit.test.", "junit.sweep.", "tinyheap.heap.", "tinyheap.agent.");
  }
}
