package dev.tinyheap.agent.source;

import dev.tinyheap.agent.netty.ByteBufs;
import dev.tinyheap.agent.netty.Handout;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;
import net.bytebuddy.jar.asm.Opcodes;

/**
 * The buffers of arrow-memory-netty, which goes to Netty's arenas behind the allocator's back. They
 * are Netty buffers, so {@link NettySource} sees their release.
 */
final class ArrowSource implements Source {
  @Override
  public List<String> awaitedPackages() {
    return List.of("netty/buffer/");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks(installation);
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("org.apache.arrow.memory.*");
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    private static final String ALLOCATOR = "netty/buffer/PooledByteBufAllocatorL$InnerAllocator";
    private static final AllocationKind KIND =
        new AllocationKind(Api.ARROW, Backing.STAND_IN, LeakRule.ALWAYS);

    /** What Arrow's format recommends, and so what its pool may have been told to give. */
    private static final int ALIGNMENT = 64;

    static List<Hook> hooks(Installation installation) {
      // Arrow gives a buffer that is larger than a chunk memory of its own, which can be guarded.
      Interceptor noChunks =
          new Interceptor() {
            @Override
            protected void before(Call call) {
              if (PoolRouter.isLending()) {
                call.answer(-1);
              }
            }
          };
      return List.of(
          Hook.library("Arrow", ALLOCATOR)
              .on("newDirectBufferL", "(II)L")
              .with(AskForChunkSize::new)
              .optional(),
          Hook.library("Arrow", ALLOCATOR)
              .on("newDirectBufferL", "(II)L")
              .around(Handout.guarded(KIND, ALIGNMENT, new ByteBufs(installation))),
          Hook.library("Arrow", "netty/buffer/PooledByteBufAllocator")
              .on("chunkSize", "()I")
              .around(noChunks)
              .optional());
    }

    /** Older versions read the arena's field, where newer ones call the allocator's method. */
    private static final class AskForChunkSize extends Weaver {
      @Override
      public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
        if (opcode == Opcodes.GETFIELD && name.equals("chunkSize") && descriptor.equals("I")) {
          mv.visitInsn(Opcodes.POP);
          mv.visitVarInsn(Opcodes.ALOAD, 0);
          mv.visitMethodInsn(Opcodes.INVOKEVIRTUAL, method().owner(), "chunkSize", "()I", false);
        } else {
          super.visitFieldInsn(opcode, owner, name, descriptor);
        }
      }
    }
  }
}
