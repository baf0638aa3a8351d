package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Sweep;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.AdaptiveByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("netty")
class NettyPoolsTest {
  static Stream<ByteBufAllocator> allocators() {
    return Stream.of(
        ByteBufAllocator.DEFAULT,
        new PooledByteBufAllocator(true),
        new AdaptiveByteBufAllocator(true),
        new UnpooledByteBufAllocator(true));
  }

  @ParameterizedTest
  @MethodSource("allocators")
  @TinyHeap
  void eachBufferIsOneAllocationUntilItsLastRelease(ByteBufAllocator allocator, Heap heap) {
    allocator.heapBuffer(10).writeZero(5000).release();
    ByteBuf buffer = allocator.directBuffer(100).writeLong(42);
    ByteBuf slice = buffer.retainedSlice();
    ByteBuf duplicate = buffer.retainedDuplicate();
    buffer.release();
    slice.release();
    assertThat(heap).hasAllocationCount(1).hasLiveBytes(100);
    assertThat(duplicate.readLong()).isEqualTo(42);
    duplicate.release();
    allocator.directBuffer(20 << 20).release();
    assertThat(heap).hasAllocationCount(2).hasLiveBlocks(0);
  }

  @ParameterizedTest
  @MethodSource("allocators")
  @TinyHeap(size = 1 << 20)
  void growthIsAReallocation(ByteBufAllocator allocator, Heap heap) {
    ByteBuf buffer = allocator.directBuffer(0, 4 << 20).writeLong(42).writeZero(100_000);
    assertThat(heap).hasLiveBlocks(1).hasLiveBytes(buffer.capacity());
    assertThatThrownBy(() -> buffer.capacity(2 << 20)).hasMessageContaining("heap full");
    assertThatIllegalArgumentException().isThrownBy(() -> buffer.capacity(5 << 20));
    assertThat(buffer.capacity(8).readLong()).isEqualTo(42);
    assertThat(heap).hasLiveBytes(8);
    buffer.release();
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void correctCodeSweepsClean(ByteBufAllocator allocator) {
    assertThat(
            Sweep.of(
                    () -> {
                      ByteBuf buffer = allocator.directBuffer(16);
                      try {
                        buffer.writeZero(100_000).copy().release();
                      } finally {
                        buffer.release();
                      }
                    })
                .mustPropagate()
                .run())
        .isEqualTo(6);
  }

  static class Cases {
    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC)
    void forgets() {
      allocators().forEach(allocator -> allocator.directBuffer(25).retain().release());
    }
  }

  @Test
  void aForgottenBufferIsReportedWithItsOwnSizeAndOurLine() {
    assertThat(Verdicts.failure(Cases.class, "forgets"))
        .contains(
            "100 bytes leaked in 4 blocks",
            "a Netty ByteBufAllocator",
            "ignore = \"" + Cases.class.getName() + ".lambda$forgets");
  }

  @Test
  @TinyHeap(pools = false, leaks = Leaks.IGNORE)
  void withAdaptersOffTheBufferIsNotTheAllocation(Heap heap) {
    PooledByteBufAllocator allocator = new PooledByteBufAllocator(true);
    ByteBuf first = allocator.directBuffer(100);
    long allocations = heap.summary().allocations();
    allocator.directBuffer(100).release();
    assertThat(heap).hasAllocationCount(allocations);
    assertThat(heap.sections()).noneMatch(section -> section.requested() == 100);
    first.release();
  }
}
