package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.AccessWeaver;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Announcement;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.nio.ByteBuffer;
import java.util.List;
import net.bytebuddy.jar.asm.Opcodes;

/** {@code ByteBuffer.allocateDirect}, and the accesses of buffers and segments. */
final class DirectBufferSource implements Source {
  private static final AllocationKind KIND =
      new AllocationKind(Api.DIRECT_BUFFER, Backing.OWNED, LeakRule.UNLESS_GC_IS_ALLOWED);

  private final Signal announce =
      new Signal() {
        @Override
        public void receive(Object none, long bytes, long capacity, long third) {
          // Under sun.nio.PageAlignDirectMemory the JDK asks for a page more, and writes to all of
          // it.
          Announcement.current().expect(bytes, KIND, capacity == 0 ? 0 : bytes);
        }
      };

  @Override
  public List<Hook> hooks(Installation installation) {
    return List.of(
        Hook.jdk("java/nio/DirectByteBuffer").on("<init>", "(I)V").with(Announce::new),
        Hook.jdk("jdk/internal/misc/ScopedMemoryAccess").on(null, "(L").with(AccessWeaver::scoped));
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(
        FrameKind.CONDUIT,
        "java.nio.ByteBuffer",
        "java.nio.DirectByteBuffer",
        "jdk.internal.misc.ScopedMemoryAccess");
    rules.kind(FrameKind.JDK_MEMORY, "java.nio.Direct*", "sun.nio.*");
    rules.hide("jdk.internal.ref.Cleaner*", "java.nio.DirectByteBuffer$*");
    rules.context(CallContext.COLLECTOR, "java.nio.BufferCleaner$CleaningRunnable", "*");
    rules.context(CallContext.COLLECTOR, "java.nio.BufferCleaner", "tryCleaning");
    rules.context(CallContext.EXITS_ON_THROW, "jdk.internal.ref.Cleaner", "*");
    rules.context(CallContext.EXITS_ON_THROW, "java.nio.BufferCleaner$PhantomCleaner", "*");
  }

  @Override
  public void selfTest(SelfTest test) {
    Probe.run(test);
  }

  private static final class Probe {
    static void run(SelfTest test) {
      ByteBuffer buffer = ByteBuffer.allocateDirect(15);
      test.expect("ByteBuffer.allocateDirect", test.hasBlockFrom(Api.DIRECT_BUFFER));
      test.internals().invokeCleaner(buffer);
      test.expect("a direct buffer's cleaner", !test.hasBlockFrom(Api.DIRECT_BUFFER));
      test.expectError("ByteBuffer's accessors", () -> buffer.get(0));
    }
  }

  private final class Announce extends Weaver {
    @Override
    protected void beforeCall(String name) {
      if (name.equals("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        mv.visitVarInsn(Opcodes.ILOAD, 1);
        mv.visitInsn(Opcodes.I2L);
        send(announce, 2, -1);
      }
    }
  }

  @Override
  public List<Hook> entrances() {
    return List.of(Hook.jdk("java/nio/ByteBuffer").on("allocateDirect", "("));
  }
}
