package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.TinyHeap;
import org.junit.jupiter.api.Test;

@TinyHeap // every test fails on a leak or a memory error
class FrameCodecTest {
  @Test
  @TinyHeap(size = 4096, failAfter = 1) // one allocation succeeds, the rest fail
  void releasesItsHeaderWhenTheBodyCannotBeAllocated(Heap heap) {
    assertThatThrownBy(FrameCodec::new).isInstanceOf(OutOfMemoryError.class);
    assertThat(heap).hasInjectedFailure().hasNoLeaks();
  }

  @FailEachAllocation // runs again for each allocation, with that one failing
  void neverLeaks() {
    try (var codec = new FrameCodec()) {
      codec.encode(new byte[1000]);
    }
  }
}
