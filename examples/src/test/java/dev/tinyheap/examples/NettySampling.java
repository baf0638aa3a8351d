package dev.tinyheap.examples;

import io.netty.util.ResourceLeakDetector;
import org.junit.jupiter.api.function.Executable;

/** Sets the level of Netty's own leak detector, which by default samples buffers at random. */
final class NettySampling {
  private NettySampling() {}

  static void at(ResourceLeakDetector.Level level, Executable body) throws Throwable {
    ResourceLeakDetector.Level before = ResourceLeakDetector.getLevel();
    ResourceLeakDetector.setLevel(level);
    try {
      body.execute();
    } finally {
      ResourceLeakDetector.setLevel(before);
    }
  }
}
