package dev.tinyheap.agent.source;

import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.Api;
import java.util.List;

/**
 * Sees the buffers of arrow-memory-netty, which goes to Netty's arenas behind the allocator's back.
 * They are Netty buffers, so {@link NettySource} sees their release.
 */
public final class ArrowSource {
  private ArrowSource() {}

  public static List<Hook> hooks() {
    return List.of(
        Hook.library(
            "Arrow",
            "netty/buffer/PooledByteBufAllocatorL$InnerAllocator",
            "newDirectBufferL",
            "(II)L",
            () -> PoolCall.allocation(Api.ARROW)));
  }
}
