package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.AdaptiveByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.buffer.UnpooledHeapByteBuf;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("netty")
class NettyHeapBuffersTest {
  static Stream<ByteBufAllocator> pools() {
    return Stream.of(new PooledByteBufAllocator(false), new AdaptiveByteBufAllocator(false));
  }

  private static void forgetUnpooled() {
    Unpooled.buffer(10);
    new UnpooledHeapByteBuf(UnpooledByteBufAllocator.DEFAULT, 20, 20);
    new PooledByteBufAllocator(false, 0, 0, 8192, 9).heapBuffer(40);
    Unpooled.wrappedBuffer(new byte[80]);
    Unpooled.buffer(160).release();
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC, leakWaitMillis = 0)
    void forgetsPooled() {
      pools().forEach(pool -> pool.heapBuffer(10).capacity(150));
    }

    @Test
    @TinyHeap(external = External.OFF)
    void externalOff() {
      forgetsPooled();
    }

    @Test
    void forgetsUnpooled() {
      forgetUnpooled();
    }

    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void mustFreeAll() {
      forgetUnpooled();
    }
  }

  @Test
  void aPooledOneLeaksAtTheSizeThatItHasGrownTo() {
    assertThat(Verdicts.failure(Cases.class, "forgetsPooled"))
        .contains("300 bytes leaked in 2 blocks", "(Java heap)", "lambda$forgetsPooled")
        .containsPattern("heapBuffer\\(AbstractByteBufAllocator.java:[0-9]+\\) \\[");
    assertThat(Verdicts.failures(Cases.class, "externalOff")).isEmpty();
  }

  @Test
  void anUnpooledOneLeaksOnlyIfAllMustBeFreed() {
    assertThat(Verdicts.failures(Cases.class, "forgetsUnpooled")).isEmpty();
    assertThat(Verdicts.failure(Cases.class, "mustFreeAll"))
        .contains("70 bytes leaked in 3 blocks", "forgetUnpooled(");
  }

  @ParameterizedTest
  @MethodSource("pools")
  @TinyHeap(size = 1024, leaks = Leaks.ALL)
  void theyAreInNoFigureAndDoNotFail(ByteBufAllocator pool, Heap heap) {
    heap.inject(Failures.after(0).count(1));
    ByteBuf buffer = pool.heapBuffer(2000).writeZero(100_000);
    assertThat(heap).hasAllocationCount(0).hasLiveBlocks(0);
    assertThatThrownBy(() -> assertThat(heap).hasNoLeaks()).isInstanceOf(AssertionError.class);
    buffer.release();
  }

  @ParameterizedTest
  @MethodSource("pools")
  @TinyHeap(external = External.FAIL)
  void theyAndTheirGrowthFailIfAsked(ByteBufAllocator pool, Heap heap) {
    heap.inject(Failures.after(0).count(1));
    assertThatThrownBy(() -> pool.heapBuffer(100)).isInstanceOf(OutOfMemoryError.class);
    ByteBuf buffer = pool.heapBuffer(100);
    heap.inject(Failures.after(0).count(1));
    buffer.writeZero(buffer.maxFastWritableBytes());
    assertThatThrownBy(() -> buffer.writeZero(100_000)).isInstanceOf(OutOfMemoryError.class);
    buffer.release();
  }
}
