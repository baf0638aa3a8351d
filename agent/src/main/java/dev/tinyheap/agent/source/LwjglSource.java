package dev.tinyheap.agent.source;

import dev.tinyheap.agent.malloc.Allocator;
import dev.tinyheap.agent.malloc.Malloc;
import dev.tinyheap.agent.malloc.NativeAccessWeaver;
import dev.tinyheap.agent.malloc.RealCall;
import dev.tinyheap.agent.malloc.Request;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.PublicMethods;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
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
    return Deferred.hooks();
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    static List<Hook> hooks() {
      List<Hook> hooks = new ArrayList<>();
      for (Function function : Function.values()) {
        hooks.add(
            Unsupported.fenced(LWJGL, UTIL).on(function.method, "(J").around(new Calls(function)));
      }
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

  private enum Function {
    MALLOC("nmemAlloc"),
    CALLOC("nmemCalloc"),
    REALLOC("nmemRealloc"),
    FREE("nmemFree"),
    ALIGNED_ALLOC("nmemAlignedAlloc"),
    ALIGNED_FREE("nmemAlignedFree");

    final String method;

    Function(String method) {
      this.method = method;
    }
  }

  private record Util(Class<?> type, Function freeing) implements Allocator {
    @Override
    public long malloc(long bytes) {
      return (long) PublicMethods.value(type, null, Function.MALLOC.method, bytes);
    }

    @Override
    public void free(long address) {
      PublicMethods.call(type, null, freeing.method, address);
    }
  }

  private static final class Calls extends Interceptor {
    private final Function function;

    Calls(Function function) {
      this.function = function;
    }

    @Override
    protected void before(Call call) {
      Class<?> util = call.owner();
      long first = call.number(0);
      if (function == Function.FREE || function == Function.ALIGNED_FREE) {
        if (usesC(util) && Malloc.free(first, new Util(util, function))) {
          call.answer(null);
        }
        return;
      }
      RealCall real =
          () -> (long) PublicMethods.value(util, null, function.method, call.inputs().toArray());
      long address = Malloc.AS_USUAL;
      if (function == Function.REALLOC && first != 0) {
        if (usesC(util)) {
          address = Malloc.reallocate(first, call.number(1), new Util(util, Function.FREE), real);
        }
      } else {
        WatchScope scope = ExternalMemory.watcher();
        if (scope != null && usesC(util)) {
          address = request(call, scope).serve(real);
        } else if (scope != null) {
          scope.countUnchecked(
              "blocks came from a custom LWJGL allocator, and were seen only if it uses a source that TinyHeap watches");
        }
      }
      if (address != Malloc.AS_USUAL) {
        call.answer(address);
      }
    }

    private Request request(Call call, WatchScope scope) {
      Request request =
          switch (function) {
            case MALLOC -> new Request(call.number(0));
            case CALLOC -> Request.ofArray(call.number(0), call.number(1));
            default -> new Request(call.number(1));
          };
      return scope.rules().has(WatchRules.Option.CHECK_POOLS)
          ? request.guarded(function == Function.ALIGNED_ALLOC ? call.number(0) : 1)
          : request.unchecked(
              "LWJGL blocks were not checked for overflow or use after free; checkPools = true does that");
    }

    /**
     * A user's own allocator may rest on {@code Unsafe} or on another source, which then sees its
     * blocks.
     */
    private static boolean usesC(Class<?> util) {
      Object allocator = PublicMethods.call(util, null, "getAllocator");
      return allocator == null || allocator.getClass().getName().startsWith("org.lwjgl.");
    }
  }
}
