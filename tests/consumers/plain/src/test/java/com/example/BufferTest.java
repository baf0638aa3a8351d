package com.example;

import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Threads;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** One of these must fail: that shows that TinyHeap was looking. */
@TinyHeap
class BufferTest {
  private final ByteBuffer field = ByteBuffer.allocateDirect(8);

  @Test
  void leaks() {
    ByteBuffer.allocateDirect(16).put(field);
  }

  @FailEachAllocation
  @TinyHeap(leaks = Leaks.ALLOW_GC, threads = Threads.ALL)
  void sweeps() {
    ByteBuffer.allocateDirect(16).put(field);
  }
}
