package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static dev.tinyheap.heap.Native.layout;
import static dev.tinyheap.heap.Native.read;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class GrowthTest {
  @Test
  void growsAcrossBuffersWithoutMovingBlocks() {
    try (Heap heap = Heap.builder().build()) {
      long[] addresses = LongStream.range(0, 40).map(i -> heap.allocate(5 << 20)).toArray();
      IntStream.range(0, 40).forEach(i -> UNSAFE.putInt(addresses[i] + (5 << 20) - 4, i));
      heap.allocate(300 << 20);
      assertThat(
              LongStream.of(addresses).mapToInt(address -> UNSAFE.getInt(address + (5 << 20) - 4)))
          .containsExactlyElementsOf(IntStream.range(0, 40).boxed().toList());
      assertThat(heap.sections()).extracting(Section::address).isSorted();
      assertThat(heap.allocate(1L << 55)).isZero();
    }
  }

  @Test
  void blocksThatGrowStepByStepAreCopiedOnlyAFewTimesOver() {
    try (Heap heap = Heap.builder().quarantine(1 << 20).build()) {
      long[] blocks = {heap.allocate(8), heap.allocate(8)};
      UNSAFE.putLong(blocks[0], 42);
      long copied = 0;
      for (long bytes = 64 << 10; bytes <= 100 << 20; bytes += 64 << 10) {
        for (int i = 0; i < blocks.length; i++) {
          long before = blocks[i];
          blocks[i] = heap.reallocate(before, bytes);
          copied += blocks[i] == before ? 0 : bytes;
        }
      }

      assertThat(copied).isBetween(1L << 20, 1L << 30);
      assertThat(UNSAFE.getLong(blocks[0])).isEqualTo(42);
      heap.verify();
    }
  }

  @Test
  void stopsAtItsMaximum() {
    try (Heap heap = Heap.builder().size(1024).maxSize(4096).build()) {
      assertThat(heap.allocate(2000)).isNotZero();
      assertThat(heap.allocate(2000)).isZero();
      assertThat(heap.grow(2000)).isFalse();
      assertThat(heap.summary().totalBytes()).isEqualTo(4096);
    }
  }

  @Test
  void aHandlerMayFreeOrGrow() {
    Deque<Long> cache = new ArrayDeque<>();
    try (Heap heap =
        Heap.builder()
            .size(1024)
            .onOutOfMemory(
                (self, bytes) -> {
                  if (cache.isEmpty()) {
                    return self.grow(bytes);
                  }
                  self.free(cache.remove());
                  return true;
                })
            .build()) {
      cache.addAll(List.of(heap.allocate(400), heap.allocate(400)));
      assertThat(heap.allocate(900)).isNotZero();
      assertThat(heap.summary().totalBytes()).isEqualTo(1024);
      assertThat(heap.allocate(5000)).isNotZero();
      assertThat(heap.summary().failures()).isZero();
    }
  }

  @Test
  void aHandlerThatAchievesNothingIsNotAskedForEver() {
    AtomicInteger calls = new AtomicInteger();
    try (Heap heap =
        Heap.builder()
            .size(64)
            .onOutOfMemory((self, bytes) -> calls.incrementAndGet() > self.allocate(bytes))
            .build()) {
      assertThat(heap.allocate(100)).isZero();
      assertThat(calls).hasValue(1);
    }
  }

  @Test
  void heapsNestInUnalignedMemory() {
    try (Heap outer = Heap.builder().size(4096).build()) {
      long block = outer.allocate(1000);
      try (Heap inner = Heap.builder().over(block + 3, 997).build()) {
        assertThat(layout(inner)).isEqualTo("F944");
        assertThat(inner.allocate(944)).isEqualTo(block + 32);
      }
      outer.free(block);
    }
  }

  @Test
  void usesTheRemainingBytesOfABuffer() {
    ByteBuffer buffer = ByteBuffer.allocateDirect(2048).alignedSlice(16).position(512).limit(1536);
    try (Heap heap = Heap.builder().over(buffer).build()) {
      long address = heap.allocate(992);
      buffer.put(512 + 16, (byte) 42);
      assertThat(read(address, 1)).containsExactly(42);
      assertThat(heap.allocate(1)).isZero();
    }
  }
}
