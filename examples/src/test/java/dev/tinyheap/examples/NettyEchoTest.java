package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.net.InetAddress;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("netty")
class NettyEchoTest {
  @TinyHeap
  static class Cases {
    @Test
    void releases() throws Exception {
      echo(true);
    }

    @Test
    void forgets() throws Exception {
      echo(false);
    }

    private static void echo(boolean release) throws Exception {
      EventLoopGroup loops = new NioEventLoopGroup(2);
      CountDownLatch bytes = new CountDownLatch(1000);
      try {
        Channel server =
            new ServerBootstrap()
                .group(loops)
                .channel(NioServerSocketChannel.class)
                .childHandler(
                    new ChannelInboundHandlerAdapter() {
                      @Override
                      public void channelRead(ChannelHandlerContext context, Object message) {
                        context.writeAndFlush(message, context.voidPromise()).isDone();
                      }
                    })
                .bind(InetAddress.getLoopbackAddress(), 0)
                .sync()
                .channel();
        Channel client =
            new Bootstrap()
                .group(loops)
                .channel(NioSocketChannel.class)
                .handler(
                    new ChannelInboundHandlerAdapter() {
                      @Override
                      public void channelRead(ChannelHandlerContext context, Object message) {
                        ByteBuf echoed = (ByteBuf) message;
                        IntStream.range(0, echoed.readableBytes()).forEach(i -> bytes.countDown());
                        if (release) {
                          echoed.release();
                        }
                      }
                    })
                .connect(server.localAddress())
                .sync()
                .channel();
        for (int i = 0; i < 10; i++) {
          client.writeAndFlush(client.alloc().directBuffer().writeZero(100)).sync();
        }
        assertThat(bytes.await(60, TimeUnit.SECONDS)).isTrue();
      } finally {
        loops.shutdownGracefully(0, 60, TimeUnit.SECONDS).sync();
      }
    }
  }

  @Test
  void isClean() {
    assertThat(Verdicts.failures(Cases.class, "releases")).isEmpty();
  }

  @Test
  void isCaughtWithoutItsRelease() {
    assertThat(Verdicts.failure(Cases.class, "forgets"))
        .contains("leaked", "a Netty ByteBufAllocator", "nioEventLoopGroup");
  }
}
