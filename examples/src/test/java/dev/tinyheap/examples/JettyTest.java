package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.Sweep;
import dev.tinyheap.junit.TinyHeap;
import org.eclipse.jetty.io.ArrayByteBufferPool;
import org.eclipse.jetty.io.RetainableByteBuffer;
import org.junit.jupiter.api.Test;

class JettyTest {
  private static final int UNPOOLED = 1 << 20;

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void forgets() {
      ArrayByteBufferPool pool = new ArrayByteBufferPool();
      pool.acquire(100, true).release();
      RetainableByteBuffer reused = pool.acquire(100, true);
      reused.retain();
      reused.release();
      pool.acquire(200, false);
    }
  }

  @Test
  @TinyHeap
  void eachBufferIsOneAllocationUntilItsLastRelease(Heap heap) {
    ArrayByteBufferPool pool = new ArrayByteBufferPool.Quadratic();
    for (int size : new int[] {100, 100, UNPOOLED}) {
      RetainableByteBuffer buffer = pool.acquire(size, true);
      buffer.retain();
      buffer.release();
      assertThat(heap).hasLiveBytes(size);
      buffer.release();
      pool.acquire(size, false).release();
    }
    pool.clear();
    assertThat(heap).hasAllocationCount(3).hasNoLeaks();
  }

  @Test
  void aForgottenBufferLeaks() {
    assertThat(Verdicts.failure(Cases.class, "forgets"))
        .contains("300 bytes leaked in 2 blocks", "a Jetty ByteBufferPool", "Cases.forgets(");
  }

  @Test
  void correctCodeSweepsClean() {
    ArrayByteBufferPool pool = new ArrayByteBufferPool.Tracking();
    assertThat(Sweep.of(() -> pool.acquire(100, true).release()).mustPropagate().run())
        .isEqualTo(2);
  }
}
