package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.DefaultByteBufHolder;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.ResourceLeakDetector;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Tag("netty")
class NettyLastHolderTest {
  private static Runnable scene;

  /** Apart, since this test is also discovered where there is no netty-transport. */
  static class Swallower extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {}

    static void loseIn(String name, Object message) {
      EmbeddedChannel channel = new EmbeddedChannel(new ChannelInboundHandlerAdapter());
      channel.pipeline().addLast(name, new Swallower());
      channel.writeInbound(message);
      channel.finishAndReleaseAll();
    }
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void leaks() {
      scene.run();
    }
  }

  private static String leakOf(Runnable code) {
    scene = code;
    return Verdicts.failure(Cases.class, "leaks");
  }

  private static ByteBuf take() {
    return PooledByteBufAllocator.DEFAULT.directBuffer(8).writeLong(42);
  }

  private static ByteBuf onlyASlice(ByteBuf whole) {
    ByteBuf slice = whole.readRetainedSlice(4);
    whole.release();
    return slice;
  }

  private static void keep(ByteBuf buffer) {
    buffer.retain();
  }

  private static void borrow(ByteBuf buffer) {
    buffer.retain().release();
  }

  @ParameterizedTest
  @EnumSource(ResourceLeakDetector.Level.class)
  void aLeakNamesTheLastHandlerWhateverNettysDetectorDoes(ResourceLeakDetector.Level level)
      throws Throwable {
    List<Function<ByteBuf, Object>> messages =
        List.of(
            buffer -> buffer,
            buffer -> buffer.capacity(50_000).slice(),
            NettyLastHolderTest::onlyASlice,
            DefaultByteBufHolder::new,
            buffer -> buffer.alloc().compositeBuffer().addComponent(true, buffer));
    NettySampling.at(
        level,
        () -> {
          for (Function<ByteBuf, Object> message : messages) {
            assertThat(leakOf(() -> Swallower.loseIn(null, message.apply(take()))))
                .contains("Who had it last: the handler " + Swallower.class.getName());
          }
        });
  }

  @Test
  void buffersFromOneLineMayBeLostInDifferentHandlers() {
    assertThat(
            leakOf(
                () -> List.of("first", "second").forEach(name -> Swallower.loseIn(name, take()))))
        .containsSubsequence("2 blocks", "the handler \"first\"", "the handler \"second\"");
  }

  @Test
  void aLoopDoesNotPushOutTheRetainTooMany() {
    String leak =
        leakOf(
            () -> {
              ByteBuf buffer = PooledByteBufAllocator.DEFAULT.heapBuffer(8);
              keep(buffer);
              for (int i = 0; i < 100; i++) {
                borrow(buffer);
              }
              buffer.touch("queued").release();
            });
    assertThat(leak)
        .containsSubsequence(
            "released on thread",
            "the hint \"queued\"",
            "times",
            "borrow(",
            "retained on",
            "keep(");
  }

  @Test
  void aHintIsNeverCalled() {
    Object hint =
        new Object() {
          @Override
          public String toString() {
            throw new AssertionError();
          }
        };
    assertThat(leakOf(() -> Unpooled.directBuffer(8).touch(hint)))
        .contains("touched with a " + hint.getClass().getName());
  }
}
