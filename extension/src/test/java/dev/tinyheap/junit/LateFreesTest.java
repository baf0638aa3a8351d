package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.Timeout;

/** Waiting for a free. Where a test here would wait in vain, it would wait for days. */
class LateFreesTest {
  @TinyHeap(leakWaitMillis = 1L << 30)
  static class Alone {
    @Test
    void leaks() {
      UNSAFE.allocateMemory(8);
    }
  }

  @Test
  void nobodyWaitsWhenNoThreadCouldFree() throws Exception {
    assertThat(Fork.run(Alone.class, "-Dtinyheap.report=never").output())
        .contains("8 bytes leaked");
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class WithALoop {
    static ScheduledExecutorService loop;

    private static long latest;

    private static void leak() {
      latest = UNSAFE.allocateMemory(8);
    }

    @Test
    @TinyHeap
    void first() {
      leak();
    }

    @Test
    @TinyHeap(leakWaitMillis = 1L << 30)
    void longer() {
      leak();
      long address = latest;
      var unused = loop.schedule(() -> UNSAFE.freeMemory(address), 300, TimeUnit.MILLISECONDS);
    }

    @Test
    @TinyHeap
    void same() {
      leak();
    }

    @Test
    @TinyHeap(leakWaitMillis = 1L << 30)
    void sent() {
      long address = UNSAFE.allocateMemory(8);
      var unused = loop.schedule(() -> UNSAFE.freeMemory(address), 50, TimeUnit.MILLISECONDS);
    }
  }

  @Test
  @Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
  void anOlderThreadIsWaitedForAsLongAsATestAsksWhateverEarlierOnesLeaked() throws Exception {
    WithALoop.loop = Executors.newSingleThreadScheduledExecutor();
    WithALoop.loop.submit(() -> {}).get();
    try {
      assertThat(Run.all(WithALoop.class).failedNames()).containsExactly("first()", "same()");
    } finally {
      WithALoop.loop.shutdown();
    }
  }
}
