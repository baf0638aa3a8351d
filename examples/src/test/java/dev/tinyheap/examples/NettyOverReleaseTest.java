package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.fail;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.ResourceLeakDetector;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("netty")
class NettyOverReleaseTest {
  private static Supplier<ByteBuf> source;

  static Stream<Supplier<ByteBuf>> buffers() {
    return NettyPoolsTest.allocators()
        .flatMap(
            allocator ->
                Stream.of(
                    () -> allocator.directBuffer(100),
                    () -> allocator.heapBuffer(100),
                    () -> allocator.directBuffer(100).slice(),
                    () -> onlyASlice(allocator),
                    () -> allocator.compositeBuffer().addComponent(allocator.directBuffer(100))));
  }

  private static ByteBuf onlyASlice(ByteBufAllocator allocator) {
    ByteBuf whole = allocator.directBuffer(100).writeLong(1);
    ByteBuf slice = whole.retainedSlice();
    whole.release();
    return slice;
  }

  private static ByteBuf released() {
    ByteBuf buffer = source.get();
    giveBack(buffer);
    return buffer;
  }

  private static void giveBack(ByteBuf buffer) {
    buffer.release();
  }

  private static void quietly(Runnable release) {
    try {
      release.run();
    } catch (RuntimeException logged) {
      // As a library would.
    }
  }

  private static FutureTask<Boolean> onAnotherThread(ByteBuf buffer) throws InterruptedException {
    FutureTask<Boolean> future = new FutureTask<>(buffer::release);
    Thread thread = new Thread(future, "worker");
    thread.start();
    thread.join();
    return future;
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void swallows() {
      quietly(released()::release);
    }

    @Test
    @TinyHeap(checkPools = true)
    void swallowsWhenChecked() {
      quietly(released()::release);
    }

    @Test
    @TinyHeap(ignore = "*.quietly")
    void isToldToIgnoreIt() {
      quietly(released()::release);
    }

    @Test
    void ignoresTheFuture() throws Exception {
      assertThat(onAnotherThread(released()).isDone()).isTrue();
    }

    @Test
    void swallowsWithinAnAssertion() {
      assertThrows(
          RuntimeException.class,
          () -> {
            quietly(released()::release);
            throw new IllegalStateException("another matter");
          });
    }

    @Test
    void expectsOneAndSwallowsAnother() {
      assertThrows(IllegalReferenceCountException.class, released()::release);
      ReferenceCountUtil.safeRelease(released());
    }

    @Test
    void logsItWithinACatch() {
      try {
        ReferenceCountUtil.safeRelease(released());
      } catch (Exception e) {
        fail(e);
      }
    }

    @Test
    void releasesTwoOfOne() {
      ByteBuf buffer = source.get();
      quietly(() -> buffer.release(2));
      buffer.release();
    }

    @Test
    void letsItOut() {
      released().release();
    }

    @Test
    void assertsIt() {
      assertThrows(IllegalReferenceCountException.class, released()::release);
      assertThrows(IllegalStateException.class, released()::release);
      assertThatThrownBy(released()::release).hasMessageContaining("refCnt: 0");
    }

    @Test
    void catchesIt() {
      expectRefusal(released());
    }

    @Test
    void assertsItOfAFuture() throws Exception {
      assertThatThrownBy(onAnotherThread(released())::get).hasMessageContaining("refCnt: 0");
    }

    @Test
    void looksIntoAPromise() {
      EmbeddedChannel channel = new EmbeddedChannel();
      ByteBuf buffer = released();
      var future = channel.eventLoop().submit(() -> buffer.release());
      channel.finishAndReleaseAll();
      assertThat(future.cause() instanceof IllegalReferenceCountException).isTrue();
    }

    private static void expectRefusal(ByteBuf buffer) {
      try {
        buffer.release();
        fail("It was released already.");
      } catch (IllegalReferenceCountException expected) {
        assertThat(expected.getSuppressed()).isEmpty();
      }
    }
  }

  @TinyHeap
  static class Fixture {
    private ByteBuf buffer;

    @Test
    void releases() {
      buffer = released();
    }

    @AfterEach
    void releaseIfTheTestDidNot() {
      try {
        buffer.release();
      } catch (Exception released) {
        assertThat(buffer.refCnt()).isZero();
      }
    }
  }

  @ParameterizedTest
  @MethodSource("buffers")
  void aSwallowedRefusalIsADoubleFreeWithTheEarlierRelease(Supplier<ByteBuf> buffers) {
    source = buffers;
    for (String method : List.of("swallows", "swallowsWhenChecked")) {
      assertThat(Verdicts.failure(Cases.class, method))
          .containsOnlyOnce("double free")
          .containsSubsequence("refCnt: 0", "quietly(", "before that, released", "giveBack(");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "ignoresTheFuture",
        "swallowsWithinAnAssertion",
        "expectsOneAndSwallowsAnother",
        "logsItWithinACatch",
        "releasesTwoOfOne"
      })
  void whereverItEnds(String method) {
    source = () -> PooledByteBufAllocator.DEFAULT.directBuffer(100);
    assertThat(Verdicts.failure(Cases.class, method))
        .containsOnlyOnce("double free: a buffer of 100 bytes was released more often")
        .contains("allocated by a Netty ByteBufAllocator");
  }

  @Test
  void nettysExceptionStaysTheTestsFailure() {
    source = () -> Unpooled.buffer(100);
    Throwable failure = Verdicts.of(Cases.class, "letsItOut").get(0).failure();
    assertThat(failure).isExactlyInstanceOf(IllegalReferenceCountException.class);
    assertThat(failure.getSuppressed()[0]).hasMessageContaining("giveBack(");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "assertsIt",
        "catchesIt",
        "assertsItOfAFuture",
        "looksIntoAPromise",
        "isToldToIgnoreIt"
      })
  void aTestThatExpectsItPasses(String method) throws Throwable {
    source = () -> PooledByteBufAllocator.DEFAULT.directBuffer(100);
    // Netty adds a trace of its own to the exception of a buffer that it happens to sample.
    NettySampling.at(
        ResourceLeakDetector.Level.DISABLED,
        () -> assertThat(Verdicts.failures(Cases.class, method)).isEmpty());
  }

  @Test
  void soDoesAFixture() {
    source = () -> Unpooled.directBuffer(100);
    assertThat(Verdicts.failures(Fixture.class, "releases")).isEmpty();
  }

  @Test
  @TinyHeap
  void aRecycledObjectBeginsANewHistory(Heap heap) throws InterruptedException {
    Thread recycler =
        new FastThreadLocalThread(
            () -> {
              for (int i = 0; i < 100; i++) {
                giveBack(PooledByteBufAllocator.DEFAULT.directBuffer(100));
              }
              ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(100);
              buffer.release();
              quietly(buffer::release);
            });
    recycler.start();
    recycler.join();
    List<MemoryError> errors = List.copyOf(WatchScope.current().takeErrors());
    assertThat(errors).extracting(MemoryError::kind).containsExactly(MemoryError.Kind.DOUBLE_FREE);
    assertThat(errors.get(0).getMessage())
        .containsOnlyOnce("before that")
        .doesNotContain("giveBack");
    assertThat(heap).hasNoLeaks();
  }
}
