package dev.tinyheap.benchmarks;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** Sends a pooled buffer through three handlers, of which the last releases it. */
@State(Scope.Thread)
@OperationsPerInvocation(Pipeline.BUFFERS)
public class Pipeline {
  static final int BUFFERS = 2000;

  /** Whether the handlers only pass the buffer on, or also write and read it once. */
  @Param({"false", "true"})
  public boolean accessed;

  private final Stage stage = new Stage();
  private final EmbeddedChannel channel =
      new EmbeddedChannel(
          new ChannelInboundHandlerAdapter(), new ChannelInboundHandlerAdapter(), new Last());
  private long sum;

  private final class Last extends ChannelInboundHandlerAdapter {
    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
      ByteBuf buffer = (ByteBuf) message;
      sum += accessed ? buffer.readLong() : 0;
      buffer.release();
    }
  }

  private void send() {
    for (int i = 0; i < BUFFERS; i++) {
      ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(256);
      channel.pipeline().fireChannelRead(accessed ? buffer.writeLong(i) : buffer);
    }
  }

  @Benchmark
  public long pipelineWatched() {
    stage.watch(true);
    stage.run(this::send);
    stage.end();
    return sum;
  }

  @Benchmark
  @Fork(jvmArgsAppend = "-Dio.netty.leakDetection.level=paranoid")
  public long pipelineParanoid() {
    stage.run(this::send);
    return sum;
  }
}
