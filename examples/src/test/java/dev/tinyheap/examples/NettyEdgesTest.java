package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Sweep;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.AbstractByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledDirectByteBuf;
import io.netty.buffer.UnpooledHeapByteBuf;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.ResourceLeakDetector;
import io.netty.util.concurrent.FastThreadLocal;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.mockito.Mockito;

@Tag("netty")
class NettyEdgesTest {
  private static final ByteBuf OLD = new OwnAllocator().directBuffer(16);

  /** As {@link AbstractByteBufAllocator} invites. */
  static final class OwnAllocator extends AbstractByteBufAllocator {
    @Override
    protected ByteBuf newHeapBuffer(int capacity, int max) {
      return new UnpooledHeapByteBuf(this, capacity, max);
    }

    @Override
    protected ByteBuf newDirectBuffer(int capacity, int max) {
      return new UnpooledDirectByteBuf(this, capacity, max);
    }

    @Override
    public boolean isDirectBufferPooled() {
      return false;
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void forgetsItsOwn() {
      new OwnAllocator().directBuffer(16).writeZero(1000);
    }

    @Test
    void forgetsASpy() {
      Mockito.spy(Unpooled.directBuffer(100)).capacity(700);
    }
  }

  @Test
  void aBufferFromOnesOwnAllocatorLeaksAfterGrowing() {
    assertThat(Verdicts.failure(Cases.class, "forgetsItsOwn"))
        .contains("1024 bytes leaked in 1 block", "forgetsItsOwn(");
  }

  @Test
  @TinyHeap
  void itDoesNotOnceReleasedOrIfItIsOlderThanTheTest(Heap heap) {
    new OwnAllocator().directBuffer(16).writeZero(1000).release();
    OLD.writeZero(1000);
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap(leaks = Leaks.ALL)
  void aSpyStandsForItsBuffer(Heap heap) {
    for (ByteBuf real :
        List.of(
            Unpooled.directBuffer(100),
            Unpooled.buffer(100),
            new OwnAllocator().directBuffer(100))) {
      ByteBuf spy = Mockito.spy(real);
      assertThat(spy.writeZero(1000).release()).isTrue();
      Mockito.verify(spy).release();
    }
    ByteBuf spy = Mockito.spy(Unpooled.directBuffer(100));
    spy.release();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap(checkPools = true)
  void soDoesASpyOfAPooledOne(Heap heap) {
    Mockito.spy(PooledByteBufAllocator.DEFAULT.directBuffer(100)).writeZero(1000).release();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap
  void aSpySeesNoCallOfOurs() throws Throwable {
    List<List<String>> calls = new ArrayList<>();
    Runnable use =
        () -> {
          ByteBuf spy = Mockito.spy(Unpooled.directBuffer(100));
          spy.capacity(1000).retain().touch("hint").release(2);
          assertThatThrownBy(spy::readByte).isInstanceOf(IllegalReferenceCountException.class);
          calls.add(
              Mockito.mockingDetails(spy).getInvocations().stream()
                  .map(call -> call.getMethod().getName())
                  .toList());
        };
    // Netty wraps a buffer that it happens to sample, and a spy of that sees fewer calls.
    NettySampling.at(
        ResourceLeakDetector.Level.DISABLED,
        () -> {
          use.run();
          Runnable watchAgain = WatchScope.bindThread(null);
          use.run();
          watchAgain.run();
        });
    assertThat(calls.get(0)).isEqualTo(calls.get(1)).doesNotContain("unwrap");
  }

  @Test
  void aForgottenSpyLeaks() {
    assertThat(Verdicts.failure(Cases.class, "forgetsASpy"))
        .contains("700 bytes leaked in 1 block");
  }

  @ParameterizedTest
  @MethodSource("dev.tinyheap.examples.NettyPoolsTest#allocators")
  void growthWithinMaxFastWritableBytesCannotFail(ByteBufAllocator allocator) {
    assertThat(
            Sweep.of(
                    () -> {
                      ByteBuf buffer = allocator.directBuffer(100);
                      buffer.writeZero(buffer.maxFastWritableBytes()).release();
                    })
                .run())
        .isEqualTo(2);
  }

  @Test
  @TinyHeap(size = 1100)
  void notEvenInAFullHeap(Heap heap) {
    ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(1025);
    assertThat(buffer.writeZero(buffer.maxFastWritableBytes()).capacity()).isGreaterThan(1100);
    buffer.release();
    assertThat(heap).hasLiveBlocks(0);
  }

  private static void useScratchBuffer() {
    Unpooled.directBuffer(8).release();
    FastThreadLocal<ByteBuf> scratch =
        new FastThreadLocal<>() {
          @Override
          protected ByteBuf initialValue() {
            return Unpooled.directBuffer(64);
          }
        };
    scratch.get().writeLong(1);
  }

  @Test
  @TinyHeap
  void aLiveThreadMayKeepAFastThreadLocalsValue(Heap heap) {
    useScratchBuffer();
    assertThat(heap).hasLiveBytes(64).hasNoLeaks();
  }

  @Test
  @TinyHeap(stacks = false)
  void alsoWithoutStacks(Heap heap) {
    useScratchBuffer();
    useScratchBuffer();
    assertThat(heap).hasLiveBytes(128).hasNoLeaks();
  }

  @Test
  @TinyHeap(checkPools = true)
  void aLeakKnowsTheBufferThatWouldFreeIt() {
    ByteBufAllocator pool = PooledByteBufAllocator.DEFAULT;
    for (ByteBuf buffer : List.of(pool.directBuffer(8).writeZero(1000), pool.heapBuffer(8))) {
      Object root = buffer.unwrap() != null ? buffer.unwrap() : buffer;
      assertThat(WatchScope.current().leaksWithHandles()).anyMatch(leak -> leak.handle() == root);
      buffer.release();
    }
  }

  @Test
  @TinyHeap
  void nettysRefusalOfAReleasedSliceFailsNothing() {
    ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(8).writeLong(1);
    ByteBuf slice = buffer.retainedSlice();
    slice.release();
    buffer.release();
    assertThatThrownBy(() -> slice.getByte(0)).isInstanceOf(IllegalReferenceCountException.class);
  }
}
