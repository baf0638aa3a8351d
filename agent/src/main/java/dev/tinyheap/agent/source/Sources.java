package dev.tinyheap.agent.source;

import dev.tinyheap.agent.netty.Assertions;
import dev.tinyheap.agent.spi.Source;
import java.util.List;

/** The list of all sources of memory. */
public final class Sources {
  private static final List<Source> ALL =
      List.of(
          new UnsafeSource(),
          // Its rule for one class of sun.nio must come before the rule for all of them.
          new MappingSource(),
          new DirectBufferSource(),
          new ArenaSource(),
          new LinkerSource(),
          new ZlibSource(),
          new JnaSource(),
          new LwjglSource(),
          new JnrSource(),
          new HandleSource(),
          new NettySource(),
          new Assertions(),
          new ArrowSource(),
          new JettySource(),
          new AgronaSource());

  private Sources() {}

  public static List<Source> all() {
    return ALL;
  }
}
