package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Child.ALL;
import static dev.tinyheap.natives.inside.Shapes.call;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Many threads in the hooks while the collector runs: nothing may be lost, blamed or stuck. */
class StressTest {
  private static final int ROUNDS = Integer.getInteger("stress.rounds", 25);

  /** Has each task allocate in C and on the Java heap, and free the block of some other task. */
  static void stress(ExecutorService threads, int tasks, LongSupplier more) throws Exception {
    AtomicLong passed = new AtomicLong();
    Callable<Long> task =
        () -> {
          long wrong = 0;
          for (int i = 0; i < ROUNDS; i++) {
            byte[] garbage = new byte[64 << 10];
            wrong += call("churn", 20) + call("churn_in_critical_region", 20) + more.getAsLong();
            call("release", passed.getAndSet(call("make", 32)));
            LockSupport.parkNanos(1); // A virtual thread may change its carrier here.
            wrong += garbage[i];
          }
          return wrong;
        };
    for (Future<Long> result : threads.invokeAll(Collections.nCopies(tasks, task))) {
      assertThat(result.get()).isZero();
    }
    call("release", passed.get());
    threads.shutdown();
  }

  @TinyHeap
  static class Cases {
    @Test
    void manyThreads() throws Exception {
      stress(Executors.newFixedThreadPool(32), 32, () -> 0);
    }

    @Test
    @TinyHeap(external = External.FAIL, failProbability = 0.1)
    void withFailures(Heap heap) throws Exception {
      stress(Executors.newFixedThreadPool(16), 16, () -> 0);
      assertThat(heap.summary().injectedFailures()).isPositive();
    }

    @Test
    @Fails("TinyHeap: 5 bytes leaked in 1 block")
    void oneLeakAmongThem(Heap heap) throws Exception {
      AtomicLong calls = new AtomicLong();
      stress(
          Executors.newFixedThreadPool(16),
          16,
          () -> calls.incrementAndGet() == 100 && call("make", 5) == 0 ? 1 : 0);
    }
  }

  /** Runs cases in a small heap, unless this JDK lacks the collector. */
  static void underCollector(String collector, Class<?> cases) throws Exception {
    String flag = "-XX:+Use" + collector + "GC";
    Process probe =
        new ProcessBuilder(System.getProperty("java.home") + "/bin/java", flag, "-version").start();
    assumeTrue(probe.waitFor() == 0);
    Child.run(
            cases,
            Libraries.shapes(),
            ALL,
            flag,
            "-Xmx128m",
            "-XX:TieredStopAtLevel=4",
            "-Dstress.rounds=" + ROUNDS)
        .assertVerdicts(cases);
  }

  @ParameterizedTest
  @ValueSource(strings = {"Serial", "Parallel", "G1", "Z", "Shenandoah"})
  void platformThreads(String collector) throws Exception {
    underCollector(collector, Cases.class);
  }
}
