package dev.tinyheap.examples;

import static dev.tinyheap.examples.SameResults.assertSameResults;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.util.ResourceLeakDetector;
import io.netty.util.internal.PlatformDependent;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

@Tag("netty")
class NettySameResultsTest {
  private static List<Object> use(ByteBufAllocator allocator) {
    List<Object> seen = new ArrayList<>();
    for (int bytes : new int[] {0, 1, 100, 5000}) {
      ByteBuf buffer = allocator.directBuffer(bytes, 50_000);
      for (int i = 0; i < 3000; i++) {
        buffer.writeInt(i);
      }
      seen.add(buffer.hashCode());
      seen.add(buffer.alloc() == allocator);
      seen.add(List.of(buffer.isDirect(), buffer.nioBufferCount(), buffer.maxCapacity()));
      seen.add(catchThrowable(() -> buffer.capacity(60_000)).toString());
      seen.add(buffer.capacity(20).writerIndex());
      seen.add(List.of(buffer.retain(2).touch().refCnt(), buffer.release(), buffer.release(2)));
    }
    seen.add(catchThrowable(() -> allocator.directBuffer(-1)).toString());
    return seen;
  }

  @ParameterizedTest
  @MethodSource("dev.tinyheap.examples.NettyPoolsTest#allocators")
  void aBufferAnswersTheSame(ByteBufAllocator allocator) throws Exception {
    assertSameResults(() -> use(allocator));
  }

  /** Netty wraps the buffers that its own leak detector samples: none, or here all. */
  @ParameterizedTest
  @EnumSource(names = {"DISABLED", "PARANOID"})
  void aPooledOneGrowsInTheSameSteps(ResourceLeakDetector.Level sampling) throws Throwable {
    NettySampling.at(
        sampling, () -> assertSameResults(NettySameResultsTest::capacitiesOfAGrowingBuffer));
  }

  private static List<Integer> capacitiesOfAGrowingBuffer() {
    List<Integer> capacities = new ArrayList<>();
    ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(100);
    for (int i = 0; i < 1000; i++) {
      capacities.add(buffer.writeZero(7).capacity());
    }
    buffer.release();
    return capacities;
  }

  @Test
  void nettyCountsTheSameMemory() throws Exception {
    assertSameResults(
        () -> {
          UnpooledByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
          long before = PlatformDependent.usedDirectMemory();
          ByteBuf buffer = allocator.directBuffer(100).capacity(300);
          long held = allocator.metric().usedDirectMemory();
          long counted = PlatformDependent.usedDirectMemory() - before;
          buffer.release();
          return List.of(held, counted, allocator.metric().usedDirectMemory());
        });
  }
}
