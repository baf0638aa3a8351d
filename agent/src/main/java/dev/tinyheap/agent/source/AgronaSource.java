package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.AccessWeaver;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;

/**
 * Agrona 2's reads and writes. It goes to the JDK's internal {@code Unsafe}, whose accessors are
 * intrinsics that no hook survives, but always through one class of its own.
 */
final class AgronaSource implements Source {
  @Override
  public List<String> awaitedPackages() {
    return List.of("agrona/UnsafeApi");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return List.of(Hook.library("Agrona", "agrona/UnsafeApi").with(AccessWeaver::ofStaticMethods));
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("*agrona.UnsafeApi");
  }
}
