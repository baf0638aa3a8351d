package dev.tinyheap.agent.malloc;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.PublicMethods;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import java.lang.instrument.UnmodifiableClassException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Serves the calls of LWJGL's {@code MemoryUtil}. Its debug allocator must see each as it was made,
 * so with that one they are served below it, in the allocator that it wraps.
 */
public final class LwjglCalls {
  private static final String LWJGL = "LWJGL";

  private enum Function {
    MALLOC("nmemAlloc", "malloc"),
    CALLOC("nmemCalloc", "calloc"),
    REALLOC("nmemRealloc", "realloc"),
    FREE("nmemFree", "free"),
    ALIGNED_ALLOC("nmemAlignedAlloc", "aligned_alloc"),
    ALIGNED_FREE("nmemAlignedFree", "aligned_free");

    final String inUtil;
    final String inAllocator;

    Function(String inUtil, String inAllocator) {
      this.inUtil = inUtil;
      this.inAllocator = inAllocator;
    }

    boolean frees() {
      return this == FREE || this == ALIGNED_FREE;
    }

    boolean takesBlock(Call call) {
      return frees() || (this == REALLOC && call.number(0) != 0);
    }
  }

  /** The static methods of {@code MemoryUtil}, or else those of an allocator. */
  private record Way(Class<?> type, @Nullable Object allocator, Function freeing)
      implements Allocator {
    @Nullable Object call(Function function, Object... arguments) {
      return PublicMethods.call(
          type, allocator, allocator == null ? function.inUtil : function.inAllocator, arguments);
    }

    @Override
    public long malloc(long bytes) {
      return (long) requireNonNull(call(Function.MALLOC, bytes));
    }

    @Override
    public void free(long address) {
      call(freeing, address);
    }
  }

  private final Installation installation;
  private final Set<String> hookedAllocators = new HashSet<>();

  /** While a call is on its way through the debug allocator: the interface of allocators. */
  private static final ThreadLocal<@Nullable Class<?>> passing = new ThreadLocal<>();

  public LwjglCalls(Installation installation) {
    this.installation = installation;
  }

  /** Returns the hooks on {@code MemoryUtil}, which has this internal name. */
  public List<Hook> hooks(String util) {
    List<Hook> hooks = new ArrayList<>();
    for (Function function : Function.values()) {
      hooks.add(
          Unsupported.fenced(LWJGL, util).on(function.inUtil, "(J").around(new InUtil(function)));
    }
    return hooks;
  }

  private final class InUtil extends Interceptor {
    private final Function function;

    InUtil(Function function) {
      this.function = function;
    }

    @Override
    protected void before(Call call) {
      WatchScope scope = ExternalMemory.watcher();
      boolean takesBlock = function.takesBlock(call);
      if (scope == null && !takesBlock) {
        return;
      }
      try {
        Object allocator = PublicMethods.value(call.owner(), null, "getAllocator");
        boolean debugs = PublicMethods.call(call.owner(), null, "getAllocator", true) != allocator;
        if (!allocator.getClass().getName().startsWith("org.lwjgl.")) {
          // It may rest on Unsafe or on another source, which then sees its blocks.
          if (scope != null && !takesBlock) {
            scope
                .omissions()
                .count(
                    "block(s) from a custom LWJGL allocator, seen only if it uses a source that TinyHeap watches");
          }
        } else if (debugs && (!takesBlock || Malloc.isLive(call.number(0)))) {
          hook(allocator.getClass());
          passing.set(call.owner().getMethod("getAllocator").getReturnType());
          call.keep(allocator);
        } else {
          serve(function, call, call.owner(), null);
        }
      } catch (NoSuchMethodException | UnmodifiableClassException e) {
        Unsupported.library(LWJGL, "its debug allocator cannot be hooked (" + e + ")");
      }
    }

    @Override
    protected void after(Call call) {
      if (call.kept() != null) {
        passing.remove();
      }
    }
  }

  private synchronized void hook(Class<?> allocator) throws UnmodifiableClassException {
    if (!hookedAllocators.contains(allocator.getName())) {
      List<Hook> hooks = new ArrayList<>();
      for (Function function : Function.values()) {
        hooks.add(
            Unsupported.fenced(LWJGL, allocator.getName().replace('.', '/'))
                .on(function.inAllocator, "(J")
                .around(new InAllocator(function)));
      }
      installation.transformer().add(hooks);
      hookedAllocators.add(allocator.getName());
    }
  }

  private static final class InAllocator extends Interceptor {
    private final Function function;

    InAllocator(Function function) {
      this.function = function;
    }

    @Override
    protected void before(Call call) {
      Class<?> type = passing.get();
      if (type != null) {
        passing.remove();
        serve(function, call, type, call.self());
      }
    }
  }

  private static void serve(
      Function function, Call call, Class<?> type, @Nullable Object allocator) {
    Way way = new Way(type, allocator, function.frees() ? function : Function.FREE);
    if (function.frees()) {
      if (Malloc.free(call.number(0), way)) {
        call.answer(null);
      }
      return;
    }
    RealCall real =
        () ->
            function == Function.MALLOC
                ? way.malloc(call.number(0))
                : (long) requireNonNull(way.call(function, call.number(0), call.number(1)));
    long address =
        function.takesBlock(call)
            ? Malloc.reallocate(call.number(0), call.number(1), way, real)
            : request(function, call).serve(real);
    if (address != Malloc.AS_USUAL) {
      call.answer(address);
    }
  }

  private static Request request(Function function, Call call) {
    Request request =
        switch (function) {
          case MALLOC -> new Request(call.number(0));
          case CALLOC -> Request.ofArray(call.number(0), call.number(1));
          default -> new Request(call.number(1));
        };
    WatchScope scope = ExternalMemory.watcher();
    return scope != null && scope.rules().has(WatchRules.Option.CHECK_POOLS)
        ? request.guarded(function == Function.ALIGNED_ALLOC ? call.number(0) : 1)
        : request.unchecked(
            "LWJGL block(s) not checked for overflow or use after free. To check them: checkPools = true, or -Dtinyheap.checkPools=true");
  }
}
