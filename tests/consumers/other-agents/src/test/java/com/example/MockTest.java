package com.example;

import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.when;

import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** One of these must fail: that shows that TinyHeap was looking. */
class MockTest {
  static final class Source {
    ByteBuffer next() {
      return ByteBuffer.allocateDirect(24);
    }
  }

  @Test
  @TinyHeap
  void leaks() {
    Source source = mock(Source.class);
    when(source.next()).thenCallRealMethod();
    source.next().clear();
  }

  @FailEachAllocation
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void sweeps() {
    leaks();
  }
}
