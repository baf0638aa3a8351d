package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.Source;
import java.util.List;

/** The list of all sources of memory. */
public final class Sources {
  private static final List<Source> ALL =
      List.of(
          new UnsafeSource(),
          new DirectBufferSource(),
          new ArenaSource(),
          new NettySource(),
          new ArrowSource());

  private Sources() {}

  public static List<Source> all() {
    return ALL;
  }
}
