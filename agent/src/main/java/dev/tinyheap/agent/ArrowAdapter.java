package dev.tinyheap.agent;

import dev.tinyheap.heap.Api;
import java.util.List;

/**
 * Sees the buffers of arrow-memory-netty, which goes to Netty's arenas behind the allocator's back.
 * They are Netty buffers, so {@link NettyAdapter} sees their release.
 */
final class ArrowAdapter {
  private ArrowAdapter() {}

  static List<Hook> hooks() {
    return List.of(
        Hook.library(
            "Arrow",
            "netty/buffer/PooledByteBufAllocatorL$InnerAllocator",
            "newDirectBufferL",
            "(II)L",
            () -> PoolCall.allocation(Api.ARROW)));
  }
}
