package dev.tinyheap.examples;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.CoalescingBufferQueue;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** A buffer that a test has made is no longer the test's once other code has kept it. */
class NettyOwnerTest {

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    private static ByteBuf take() {
      return PooledByteBufAllocator.DEFAULT.directBuffer(8).writeLong(42);
    }

    @Test
    void neverRead() {
      new EmbeddedChannel(new ChannelInboundHandlerAdapter()).writeInbound(take());
    }

    @Test
    void lostInOwnHandler() {
      var swallower =
          new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext context, Object message) {}
          };
      new EmbeddedChannel(swallower).writeInbound(take());
    }

    @Test
    void keptByADecoder() {
      new EmbeddedChannel(new FixedLengthFrameDecoder(9)).writeInbound(take());
    }

    @Test
    void decodedButNeverRead() {
      new EmbeddedChannel(new FixedLengthFrameDecoder(4)).writeInbound(take());
    }

    @Test
    void retainedByALibrary() {
      var queue = new CoalescingBufferQueue(new EmbeddedChannel());
      queue.add(take());
      queue.remove(4, new EmbeddedChannel().newPromise()).release();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "neverRead,TEST",
    "lostInOwnHandler,TEST",
    "decodedButNeverRead,TEST",
    "keptByADecoder,LIBRARY",
    "retainedByALibrary,LIBRARY"
  })
  void goesByWhoHadItLast(String name, String owner, @TempDir Path reports) throws IOException {
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(selectMethod(Cases.class, name))
                .configurationParameter("tinyheap.report.dir", reports.toString())
                .build());

    assertThat(Files.readString(reports.resolve("summary.json")))
        .containsOnlyOnce("\"owner\"")
        .contains("\"owner\":\"" + owner + "\"");
    assertThat(
            Files.readString(reports.resolve("summary.json"))
                .contains("last held by FixedLengthFrameDecoder"))
        .isEqualTo(name.equals("keptByADecoder"));
  }
}
