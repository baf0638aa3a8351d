package dev.tinyheap.examples;

import static dev.tinyheap.examples.Limits.TOO_MUCH;
import static dev.tinyheap.examples.Limits.assertAlike;
import static dev.tinyheap.examples.Limits.thrownWhen;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tinyheap.heap.fault.Faults;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What Netty throws at its limit depends on its version, the JDK and the flags. */
@Tag("netty")
class NettyLimitTest {
  @SuppressWarnings("StaticAssignmentOfThrowable") // The JDK takes half a second to give up.
  private static final Throwable REAL =
      catchThrowable(() -> PooledByteBufAllocator.DEFAULT.directBuffer(TOO_MUCH));

  @ParameterizedTest
  @MethodSource("dev.tinyheap.examples.NettyPoolsTest#allocators")
  void anAllocationFailsAsAtTheRealLimit(ByteBufAllocator allocator) {
    ThrowingCallable request = () -> allocator.directBuffer(32 << 20);
    Throwable injected = thrownWhen("injected", request);
    assertAlike(REAL, injected);
    assertThat(Faults.isInjected(injected)).isTrue();
    assertAlike(REAL, thrownWhen("full", request));
  }

  @ParameterizedTest
  @MethodSource("dev.tinyheap.examples.NettyPoolsTest#allocators")
  void soDoesGrowth(ByteBufAllocator allocator) {
    ThrowingCallable request =
        () -> {
          ByteBuf buffer = allocator.directBuffer(16);
          try {
            buffer.capacity(1 << 20);
          } finally {
            buffer.release();
          }
        };
    assertAlike(REAL, thrownWhen("full", request));
  }

  /** Netty 4.1.118's adaptive buffer is left broken, so this is no matter of course. */
  @ParameterizedTest
  @MethodSource("dev.tinyheap.examples.NettyPoolsTest#allocators")
  void failedGrowthLeavesABufferAsARealFailureDoes(ByteBufAllocator allocator) {
    List<String> outcomes = new ArrayList<>();
    ThrowingCallable growTwice =
        () -> {
          ByteBuf buffer = allocator.directBuffer(16).writeLong(42);
          assertThatThrownBy(() -> buffer.capacity(TOO_MUCH)).isInstanceOf(OutOfMemoryError.class);
          Throwable second = catchThrowable(() -> buffer.capacity(1000));
          outcomes.add((second == null ? "grew" : second.getClass()) + " " + buffer.capacity());
          buffer.release();
        };
    assertThat(catchThrowable(growTwice)).isNull();
    assertThat(thrownWhen("full", growTwice)).isNull();
    assertThat(outcomes.get(1)).isEqualTo(outcomes.get(0));
  }

  @Test
  void aHeapBufferFailsAsTheJavaHeapDoes() {
    assertAlike(
        catchThrowable(() -> ByteBuffer.allocate(TOO_MUCH)),
        thrownWhen("injected", () -> Unpooled.buffer(100)));
  }
}
