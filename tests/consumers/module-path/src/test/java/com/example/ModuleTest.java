package com.example;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** One of these must fail: that shows that TinyHeap was looking. */
class ModuleTest {
  @Test
  @TinyHeap
  void leaks(Heap heap) {
    assertThat(heap).hasLiveBytes(0);
    ByteBuffer.allocateDirect(24).clear();
  }

  @FailEachAllocation
  @TinyHeap(leaks = Leaks.ALLOW_GC, stacks = false)
  void sweeps() {
    assertThat(TinyHeap.class.getModule().getName()).isEqualTo("dev.tinyheap.junit");
    ByteBuffer.allocateDirect(24).clear();
  }
}
