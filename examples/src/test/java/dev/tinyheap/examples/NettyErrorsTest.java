package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.AdaptiveByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.concurrent.FastThreadLocalThread;
import io.netty.util.internal.PlatformDependent;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** It runs with Netty's own checks on, and again with them off. */
@Tag("netty")
@Tag("netty-unchecked")
class NettyErrorsTest {
  private static final boolean NETTY_CHECKS =
      !"false".equals(System.getProperty("io.netty.buffer.checkAccessible"));

  private static final List<ByteBufAllocator> ALLOCATORS =
      List.of(
          new UnpooledByteBufAllocator(true),
          new PooledByteBufAllocator(true),
          new AdaptiveByteBufAllocator(true));

  private static Runnable scene;
  private static ByteBuf kept;

  static List<ByteBufAllocator> allocators() {
    return ALLOCATORS;
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void plain() {
      scene.run();
    }

    @Test
    @TinyHeap(checkPools = true, leakWaitMillis = 0)
    void checked() {
      scene.run();
    }

    @Test
    @TinyHeap(checkPools = true, leaks = Leaks.IGNORE)
    void mayKeep() {
      scene.run();
    }
  }

  /** Unpooled buffers are checked without being asked. */
  private static Throwable thrownBy(ByteBufAllocator allocator, Consumer<ByteBuf> misuse) {
    scene = () -> misuse.accept(take(allocator));
    return Verdicts.of(Cases.class, allocator.isDirectBufferPooled() ? "checked" : "plain")
        .get(0)
        .failure();
  }

  private static ByteBuf take(ByteBufAllocator allocator) {
    return allocator.directBuffer(100).writeLong(42);
  }

  private static void giveBack(ByteBuf buffer) {
    buffer.release();
  }

  private static void grow(ByteBuf buffer) {
    buffer.capacity(5000);
  }

  private static long addressOf(ByteBuf buffer) {
    return buffer.hasMemoryAddress()
        ? buffer.memoryAddress()
        : Native.addressOf(buffer.nioBuffer(0, 0));
  }

  private static void assertUseAfter(String freedIn, Throwable thrown) {
    assertThat(thrown).isInstanceOf(MemoryError.class);
    assertThat(thrown.getMessage())
        .containsSubsequence(
            "use after free",
            "a freed 100-byte block",
            "accessed",
            "NettyErrorsTest.lambda$",
            "freed:",
            freedIn,
            "allocated by a Netty ByteBufAllocator",
            "NettyErrorsTest.take(");
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void overflowByAddress(ByteBufAllocator allocator) {
    assertThat(
            thrownBy(allocator, buffer -> UNSAFE.putLong(addressOf(buffer) + 96, 1)).getMessage())
        .containsSubsequence(
            "overflow",
            "4 bytes past a 100-byte block",
            "lambda$overflowByAddress",
            "allocated by a Netty ByteBufAllocator",
            "NettyErrorsTest.take(");
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void overflowAfterGrowingFromNothing(ByteBufAllocator allocator) {
    Throwable thrown =
        thrownBy(
            allocator,
            unused -> {
              ByteBuf empty = allocator.directBuffer(0);
              grow(empty);
              UNSAFE.getByte(addressOf(empty) + 5000);
            });
    assertThat(thrown.getMessage())
        .containsSubsequence("1 byte past a 5000-byte block", "NettyErrorsTest.grow(");
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void overflowByIndex(ByteBufAllocator allocator) {
    Throwable thrown = thrownBy(allocator, buffer -> buffer.setLong(96, 1));
    // Without Unsafe, it is a ByteBuffer that refuses.
    if (NETTY_CHECKS || !PlatformDependent.hasUnsafe()) {
      assertThat(thrown).isInstanceOf(IndexOutOfBoundsException.class);
    } else {
      assertThat(thrown.getMessage())
          .containsSubsequence("4 bytes past a 100-byte block", "lambda$overflowByIndex");
    }
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void staleNioBuffer(ByteBufAllocator allocator) {
    assertUseAfter(
        "giveBack(",
        thrownBy(
            allocator,
            buffer -> {
              ByteBuffer view = buffer.nioBuffer();
              giveBack(buffer);
              allocator.directBuffer(100);
              view.getLong(0);
            }));
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void staleAddress(ByteBufAllocator allocator) {
    assertUseAfter(
        "giveBack(",
        thrownBy(
            allocator,
            buffer -> {
              long address = addressOf(buffer);
              giveBack(buffer);
              UNSAFE.putByte(address, (byte) 1);
            }));
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void viewKeptAcrossGrowth(ByteBufAllocator allocator) {
    assertUseAfter(
        "grow(",
        thrownBy(
            allocator,
            buffer -> {
              ByteBuffer view = buffer.nioBuffer();
              grow(buffer);
              view.getLong(0);
            }));
  }

  /** A pool recycles its objects only on threads of this kind, in recent versions. */
  @ParameterizedTest
  @MethodSource("allocators")
  void recycledObject(ByteBufAllocator allocator) {
    Throwable[] refusal = new Throwable[1];
    Throwable verdict =
        thrownBy(
            allocator,
            first -> {
              first.release();
              Thread thread =
                  new FastThreadLocalThread(
                      () -> {
                        ByteBuf buffer = take(allocator);
                        giveBack(buffer);
                        ByteBuf next = allocator.directBuffer(100);
                        refusal[0] = catchThrowable(() -> buffer.getLong(0));
                        next.release();
                      });
              thread.start();
              assertThat(catchThrowable(thread::join)).isNull();
            });
    if (NETTY_CHECKS) {
      assertThat(verdict).as("code may rely on Netty's exception").isNull();
      assertThat(refusal[0]).isInstanceOf(IllegalReferenceCountException.class);
      assertThat(refusal[0].getSuppressed()[0].getMessage())
          .containsSubsequence("100 bytes", "freed:", "giveBack(", "allocated by a Netty", "take(");
    } else {
      assertUseAfter("giveBack(", refusal[0]);
      assertThat(verdict).hasMessageContaining("use after free");
    }
  }

  @ParameterizedTest
  @MethodSource("allocators")
  @TinyHeap(checkPools = true)
  void correctUsePasses(ByteBufAllocator allocator) {
    ByteBuf buffer = allocator.directBuffer(0);
    for (int i = 0; i < 10_000; i++) {
      buffer.writeInt(i);
    }
    ByteBuf copy = buffer.copy();
    ByteBuf both =
        allocator
            .compositeDirectBuffer()
            .addComponents(true, buffer.retainedSlice(), copy)
            .consolidate();
    assertThat(both.nioBuffer().getInt(79_996)).isEqualTo(9999);
    assertThat(buffer.capacity(8).getInt(4)).isEqualTo(1);
    assertThat(buffer.alloc()).isSameAs(allocator);
    buffer.capacity(0).release();
    both.release();
  }

  @ParameterizedTest
  @MethodSource("allocators")
  void aBufferMayOutliveItsTest(ByteBufAllocator allocator) {
    scene = () -> kept = take(allocator);
    assertThat(Verdicts.failures(Cases.class, "mayKeep")).isEmpty();
    scene =
        () -> {
          assertThat(kept.writeZero(5000).readLong()).isEqualTo(42);
          kept.release();
        };
    assertThat(Verdicts.failures(Cases.class, "checked")).isEmpty();
  }

  @Test
  @TinyHeap
  void unaskedThePoolIsAsInProductionAndItsBuffersAreCounted() {
    ByteBuf plain = take(ALLOCATORS.get(0));
    ByteBuf pooled = take(ALLOCATORS.get(1));
    ByteBuf adaptive = take(ALLOCATORS.get(2));
    assertThat(pooled.maxFastWritableBytes()).isEqualTo(112 - 8);
    assertThat(WatchScope.current().omissions().takeCounts().values()).containsExactly(2L);
    List.of(plain, pooled, adaptive).forEach(ByteBuf::release);
  }

  @Test
  @TinyHeap(checkPools = true)
  void thePoolsAlignmentAndMetricsStay() {
    PooledByteBufAllocator pool =
        new PooledByteBufAllocator(
            true, 0, 1, 8192, 9, 0, 0, false, PlatformDependent.hasUnsafe() ? 256 : 0);
    ByteBuf buffer = take(pool).writeZero(1000);
    assertThat(addressOf(buffer) % (PlatformDependent.hasUnsafe() ? 256 : 16)).isZero();
    assertThat(pool.metric().directArenas().get(0).numActiveAllocations()).isEqualTo(1);
    buffer.release();
    assertThat(pool.metric().directArenas().get(0).numActiveAllocations()).isZero();
    assertThat(WatchScope.current().omissions().takeCounts()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void countsAndLayoutsAreTheSameEitherWay(boolean adaptive) {
    List<List<Object>> runs = new ArrayList<>();
    // Apart, or the verifier loads both classes, also when this test is discovered with an old
    // Netty.
    Supplier<ByteBufAllocator> pools =
        adaptive
            ? () -> new AdaptiveByteBufAllocator(true)
            : () -> new PooledByteBufAllocator(true);
    scene =
        () -> {
          ByteBufAllocator pool = pools.get();
          Heap heap = WatchScope.current().heap();
          List<Object> seen = new ArrayList<>();
          ByteBuf first = take(pool);
          ByteBuf second = pool.directBuffer(300);
          for (int i = 0; i < 200; i++) {
            first.writeZero(7);
            seen.add(heap.summary() + " " + heap.sections());
          }
          first.release();
          second.release();
          runs.add(seen);
        };
    assertThat(Verdicts.failures(Cases.class, "plain")).isEmpty();
    assertThat(Verdicts.failures(Cases.class, "checked")).isEmpty();
    assertThat(runs.get(1)).isEqualTo(runs.get(0));
  }

  @ParameterizedTest
  @MethodSource("allocators")
  @TinyHeap(checkPools = true)
  void aCheckedBufferIsNumberedOnceAndItsGrowthOnce(ByteBufAllocator allocator, Heap heap) {
    ByteBuf buffer = take(allocator);
    heap.inject(Failures.after(1).count(1));
    grow(buffer);
    assertThatThrownBy(() -> buffer.capacity(1 << 20)).isInstanceOf(OutOfMemoryError.class);
    assertThat(buffer.readLong()).isEqualTo(42);
    buffer.release();
  }
}
