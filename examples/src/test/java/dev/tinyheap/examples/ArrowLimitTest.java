package dev.tinyheap.examples;

import static dev.tinyheap.examples.Limits.TOO_MUCH;
import static dev.tinyheap.examples.Limits.assertAlike;
import static dev.tinyheap.examples.Limits.thrownWhen;
import static org.assertj.core.api.Assertions.catchThrowable;

import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** On Netty, Arrow turns Netty's error into an exception of its own, and no other error. */
@Tag("arrow")
class ArrowLimitTest {
  private static void allocate(long bytes) {
    try (BufferAllocator allocator = new RootAllocator()) {
      allocator.buffer(bytes).close();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"injected", "full", "injectedWithoutPools"})
  void itFailsAsAtTheRealLimit(String how) {
    boolean onNetty =
        ArrowLimitTest.class.getResource("/io/netty/buffer/PooledByteBufAllocatorL.class") != null;
    Throwable real = catchThrowable(() -> allocate(onNetty ? TOO_MUCH : 1L << 60));
    assertAlike(real, thrownWhen(how, () -> allocate(32 << 20)));
  }
}
