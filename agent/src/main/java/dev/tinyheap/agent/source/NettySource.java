package dev.tinyheap.agent.source;

import static dev.tinyheap.agent.netty.ByteBufs.hook;

import dev.tinyheap.agent.netty.ByteBufs;
import dev.tinyheap.agent.netty.Handout;
import dev.tinyheap.agent.netty.Lifecycle;
import dev.tinyheap.agent.netty.RefCounts;
import dev.tinyheap.agent.netty.Refusals;
import dev.tinyheap.agent.netty.Substitutes;
import dev.tinyheap.agent.netty.Touches;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Attribution;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import net.bytebuddy.jar.asm.Opcodes;

/** Netty 4's buffers, as they are handed out, resized and finally released. */
final class NettySource implements Source {
  @Override
  public List<String> awaitedPackages() {
    return List.of("netty/buffer/", "netty/util/", "netty/channel/");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks(installation);
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("*netty.buffer.*", "*netty.util.*");
    rules.context(CallContext.THREAD_LOCAL, "*netty.util.concurrent.FastThreadLocal", "initialize");
    // The native transports keep their tables for the kernel here: epoll, kqueue and io_uring.
    rules.context(CallContext.KEPT_BY_LIBRARY, "*netty.channel.unix.Buffer", "allocate*");
    rules.context(CallContext.KEPT_BY_LIBRARY, "*netty.channel.*Array", "*");
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    private static final AllocationKind DIRECT =
        new AllocationKind(Api.NETTY, Backing.STAND_IN, LeakRule.ALWAYS);
    private static final AllocationKind POOLED_HEAP =
        new AllocationKind(Api.NETTY_HEAP, Backing.EXTERNAL, LeakRule.ALWAYS);
    private static final AllocationKind UNPOOLED_HEAP =
        new AllocationKind(Api.NETTY_HEAP, Backing.EXTERNAL, LeakRule.ONLY_IF_ALL_MUST_BE_FREED);

    static List<Hook> hooks(Installation installation) {
      ByteBufs buffers = new ByteBufs(installation);
      Substitutes substitutes = new Substitutes(buffers);
      Refusals refusals = new Refusals(buffers);
      List<Hook> hooks = new ArrayList<>();
      addAllocators(hooks, buffers, substitutes);
      addConstructors(hooks, buffers);
      addLifecycle(hooks, new Lifecycle(buffers, substitutes, refusals));
      addRefusals(hooks, refusals);
      hooks.addAll(new RefCounts(buffers).hooks());
      hooks.addAll(new Touches(buffers, installation.internals()).hooks());
      addMalloc(hooks, installation.transformer());
      addLimit(hooks, buffers.errors.atNettysLimit());
      hooks.add(
          hook("util/concurrent/FastThreadLocal")
              .on("initialize", "(")
              .signalOnEntry(Signal.of(Attribution::makingThreadLocal))
              .optional());
      return hooks;
    }

    private static void addAllocators(List<Hook> hooks, ByteBufs buffers, Substitutes substitutes) {
      Interceptor pooled = Handout.pooled(DIRECT, buffers, substitutes);
      Interceptor pooledHeap = Handout.onHeap(POOLED_HEAP, UNPOOLED_HEAP, buffers);
      addAllocator(hooks, "Pooled", pooled, pooledHeap);
      addAllocator(hooks, "Adaptive", pooled, pooledHeap);
      addAllocator(
          hooks,
          "Unpooled",
          Handout.guarded(DIRECT, 1, buffers),
          Handout.onHeap(UNPOOLED_HEAP, UNPOOLED_HEAP, buffers));
      hooks.add(
          hook("buffer/ByteBuf")
              .on("maxFastWritableBytes", "()I")
              .around(substitutes.growthAsInThePool())
              .optional());
    }

    private static void addAllocator(
        List<Hook> hooks, String name, Interceptor direct, Interceptor heap) {
      String type = "buffer/" + name + "ByteBufAllocator";
      hooks.add(hook(type).on("newDirectBuffer", "(II)L").around(direct));
      // One complaint is enough for a class that is no allocator as we know them.
      hooks.add(hook(type).on("newHeapBuffer", "(II)L").around(heap).optional());
    }

    /** A user's own allocator calls these. Within one of Netty's, they count for nothing. */
    private static void addConstructors(List<Hook> hooks, ByteBufs buffers) {
      Signal direct = Signal.of(buffer -> PoolRouter.noteRaw(buffer, buffers));
      Signal heap =
          new Signal() {
            @Override
            public void receive(Object buffer, long capacity, long second, long third) {
              PoolRouter.enter(UNPOOLED_HEAP, capacity);
              PoolRouter.leave(buffer, buffers);
            }
          };
      Map.of("Direct", direct, "UnsafeDirect", direct, "Heap", heap)
          .forEach(
              (name, signal) ->
                  hooks.add(
                      hook("buffer/Unpooled" + name + "ByteBuf")
                          .on("<init>", "(L")
                          .with(() -> new Constructed(signal))
                          .optional()));
    }

    /** Signals the end of a constructor that allocates, as opposed to one that wraps. */
    private static final class Constructed extends Weaver {
      private final Signal signal;

      Constructed(Signal signal) {
        this.signal = signal;
      }

      @Override
      protected void beforeReturn() {
        if (method().descriptor().matches("\\(L[^;]*Allocator;II.*")) {
          mv.visitVarInsn(Opcodes.ILOAD, 2);
          mv.visitInsn(Opcodes.I2L);
          send(signal, 1, 0);
        }
      }
    }

    private static void addLifecycle(List<Hook> hooks, Lifecycle lifecycle) {
      Interceptor resize = lifecycle.resize();
      Interceptor release = lifecycle.release();
      // Which of these declare the two methods differs by version; ByteBufs checks the outcome.
      for (String buffer :
          List.of(
              "PooledByteBuf",
              "AdaptivePoolingAllocator$AdaptiveByteBuf",
              "UnpooledHeapByteBuf",
              "UnpooledDirectByteBuf",
              "UnpooledUnsafeDirectByteBuf",
              "UnpooledUnsafeNoCleanerDirectByteBuf")) {
        hooks.add(hook("buffer/" + buffer).on("capacity", "(I)L").around(resize).optional());
        hooks.add(hook("buffer/" + buffer).on("deallocate", "()V").around(release).optional());
      }
      Signal asked = Signal.of(pool -> Lifecycle.failIfDue());
      hooks.add(hook("buffer/PoolArena").on("allocate", "(L").signalOnEntry(asked).optional());
      hooks.add(
          hook("buffer/AdaptivePoolingAllocator")
              .on("allocate", "(IILjava/lang/Thread;")
              .signalOnEntry(asked)
              .optional());
    }

    private static void addRefusals(List<Hook> hooks, Refusals refusals) {
      Signal refusing = Signal.of(refusals::refusing);
      hooks.add(
          hook("buffer/AbstractByteBuf")
              .on("ensureAccessible", "()V")
              .with(
                  () ->
                      new Weaver() {
                        @Override
                        protected void beforeCall(String name) {
                          if (name.equals("<init>")) {
                            send(refusing, 0, 0);
                          }
                        }
                      })
              .optional());
      hooks.add(
          hook("util/IllegalReferenceCountException")
              .on("<init>", "(I)V")
              .signalOnEntry(Signal.of(refusals::explain))
              .optional());
    }

    private static void addLimit(List<Hook> hooks, Interceptor limit) {
      for (String method : List.of("allocateDirect", "reallocateDirect")) {
        for (String variant : List.of("", "NoCleaner", "BufferNoCleaner")) {
          hooks.add(
              hook("util/internal/PlatformDependent")
                  .on(method + variant, "(")
                  .around(limit)
                  .optional());
        }
      }
    }

    /** With native access, 4.2 takes its memory from the C allocator. */
    private static void addMalloc(List<Hook> hooks, Transformer transformer) {
      String linker = "util/internal/CleanerJava24Linker";
      Interceptor malloc =
          new Interceptor() {
            @Override
            protected void before(Call call) {
              // Were the other hook missing, C would be given our block to free.
              long address = transformer.problems().isEmpty() ? PoolRouter.lend(call.number(0)) : 0;
              if (address != 0) {
                call.answer(address);
              }
            }
          };
      Interceptor free =
          new Interceptor() {
            @Override
            protected void before(Call call) {
              if (Router.free(call.number(0)) != Router.AS_USUAL) {
                call.answer(null);
              }
            }
          };
      hooks.add(hook(linker).on("malloc", "(I)J").around(malloc));
      hooks.add(hook(linker).on("free", "(J)V").around(free));
    }
  }
}
