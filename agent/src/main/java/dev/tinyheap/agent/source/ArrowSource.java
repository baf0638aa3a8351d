package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;

/**
 * The buffers of arrow-memory-netty, which goes to Netty's arenas behind the allocator's back. They
 * are Netty buffers, so {@link NettySource} sees their release.
 */
final class ArrowSource implements Source {
  private static final AllocationKind KIND =
      new AllocationKind(Api.ARROW, Backing.STAND_IN, LeakRule.ALWAYS);

  @Override
  public List<Hook> hooks(Installation installation) {
    return List.of(
        Hook.library("Arrow", "netty/buffer/PooledByteBufAllocatorL$InnerAllocator")
            .on("newDirectBufferL", "(II)L")
            .around(NettySource.allocation(KIND, installation.transformer())));
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("org.apache.arrow.memory.*");
  }
}
