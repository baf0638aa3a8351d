package dev.tinyheap.agent.source;

import dev.tinyheap.agent.netty.ByteBufs;
import dev.tinyheap.agent.netty.Handout;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;
import net.bytebuddy.jar.asm.Label;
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
      Signal noChunks =
          Signal.of(
              chunkSize -> {
                if (PoolRouter.isLending()) {
                  ((int[]) chunkSize)[0] = -1;
                }
              });
      return List.of(
          Hook.library("Arrow", ALLOCATOR)
              .on("newDirectBufferL", "(II)L")
              .with(() -> new OfferChunkSize(noChunks))
              .optional(),
          Hook.library("Arrow", ALLOCATOR)
              .on("newDirectBufferL", "(II)L")
              .around(Handout.guarded(KIND, ALIGNMENT, new ByteBufs(installation))));
    }

    /**
     * Lets a signal change the operand of {@code size > chunkSize}, be it a field or a method. It
     * names nothing of the library's, which another version might lack.
     */
    private static final class OfferChunkSize extends Weaver {
      private final Signal signal;
      private boolean justRead;

      OfferChunkSize(Signal signal) {
        this.signal = signal;
      }

      @Override
      public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
        super.visitFieldInsn(opcode, owner, name, descriptor);
        justRead = name.equals("chunkSize");
      }

      @Override
      protected void beforeCall(String name) {
        justRead = name.equals("chunkSize");
      }

      @Override
      public void visitJumpInsn(int opcode, Label target) {
        if (justRead && opcode == Opcodes.IF_ICMPLE) {
          offerTop();
        }
        justRead = false;
        super.visitJumpInsn(opcode, target);
      }

      private void offerTop() {
        mv.visitInsn(Opcodes.ICONST_1);
        mv.visitIntInsn(Opcodes.NEWARRAY, Opcodes.T_INT);
        mv.visitInsn(Opcodes.DUP_X1);
        mv.visitInsn(Opcodes.SWAP);
        mv.visitInsn(Opcodes.ICONST_0);
        mv.visitInsn(Opcodes.SWAP);
        mv.visitInsn(Opcodes.IASTORE);
        sendTop(signal);
        mv.visitInsn(Opcodes.ICONST_0);
        mv.visitInsn(Opcodes.IALOAD);
      }
    }
  }
}
