package dev.tinyheap.agent.source;

import dev.tinyheap.agent.malloc.LwjglCalls;
import dev.tinyheap.agent.malloc.NativeAccessWeaver;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.ArrayList;
import java.util.List;

/**
 * LWJGL 3's {@code MemoryUtil}. Its native modules may free its blocks, so they are guarded only on
 * request.
 */
final class LwjglSource implements Source {
  private static final String LWJGL = "LWJGL";
  private static final String UTIL = "org/lwjgl/system/MemoryUtil";

  @Override
  public List<String> awaitedPackages() {
    return List.of("org/lwjgl/system/");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks(installation);
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    static List<Hook> hooks(Installation installation) {
      List<Hook> hooks = new ArrayList<>(new LwjglCalls(installation).hooks(UTIL));
      // Large ranges go to the C library.
      hooks.add(
          Unsupported.fenced(LWJGL, UTIL).on("memCopy", "(JJJ)").with(NativeAccessWeaver::new));
      hooks.add(
          Unsupported.fenced(LWJGL, UTIL).on("memSet", "(JIJ)").with(NativeAccessWeaver::new));
      // From 3.4 on, it takes the JDK's internal Unsafe where that is exported.
      hooks.add(
          Unsupported.fenced(LWJGL, "org/lwjgl/system/MemoryBackendUnsafe")
              .with(NativeAccessWeaver::new)
              .optional());
      return hooks;
    }
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("org.lwjgl.*");
  }
}
