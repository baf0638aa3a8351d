package dev.tinyheap.agent.source;

import dev.tinyheap.agent.spi.AccessWeaver;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Announcement;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;
import java.util.function.Supplier;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;

/**
 * {@code Unsafe}. All of the JDK's allocators end in its internal twin, which is where memory is
 * redirected. By then the size is no longer the caller's, so each announces its request just
 * before.
 */
final class UnsafeSource implements Source {
  private static final String INTERNAL = "jdk/internal/misc/Unsafe";
  private static final String PUBLIC = "sun/misc/Unsafe";

  private final Signal announce =
      new Signal() {
        @Override
        public void receive(Object none, long bytes, long second, long third) {
          Announcement.current().expect(bytes, Announcement.UNSAFE, bytes).byUsersOnly();
        }
      };

  @Override
  public List<Hook> hooks(Installation installation) {
    Supplier<Weaver> redirect = Redirect::new;
    return List.of(
        Hook.jdk(INTERNAL).on("allocateMemory", "(J)J").with(redirect),
        Hook.jdk(INTERNAL).on("reallocateMemory", "(JJ)J").with(redirect),
        Hook.jdk(INTERNAL).on("freeMemory", "(J)V").with(redirect),
        Hook.jdk(PUBLIC).on("allocateMemory", "(J)J").with(Announce::new),
        Hook.jdk(PUBLIC).with(AccessWeaver::plain));
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(FrameKind.CONDUIT, "sun.misc.Unsafe", "jdk.internal.misc.Unsafe");
    rules.context(CallContext.WORD_SCAN, "*", "strlen*");
  }

  @Override
  public void selfTest(SelfTest test) {
    Probe.run(test);
  }

  /** It never completes a call to the public class, which would print a warning on newer JDKs. */
  private static final class Probe {
    static void run(SelfTest test) {
      Internals unsafe = test.internals();
      long address = unsafe.allocateMemory(13);
      test.expect("Unsafe.allocateMemory", test.holds(address, 13));
      // Address 0 first: without its hook, the system's allocator would abort on one of ours.
      long other = unsafe.reallocateMemory(0, 14);
      test.expect("Unsafe.reallocateMemory", test.holds(other, 14));
      long moved = unsafe.reallocateMemory(address, 40);
      test.expect("Unsafe.reallocateMemory", test.holds(moved, 40));
      SystemMemory.memory().free(other);
      SystemMemory.memory().free(moved);
      test.expect("Unsafe.freeMemory", !test.isLive(moved));
      test.expectError("sun.misc.Unsafe's accessors", () -> UnsafeMemory.UNSAFE.getLong(moved));
    }
  }

  /** Asks the bridge first, and returns its answer unless that is "as usual". */
  private static final class Redirect extends Weaver {

    @Override
    protected void onEntry() {
      boolean twoArguments = method().descriptor().startsWith("(JJ");
      mv.visitVarInsn(Opcodes.LLOAD, 1);
      if (twoArguments) {
        mv.visitVarInsn(Opcodes.LLOAD, 3);
      }
      callBridge(method().name().replace("Memory", ""), twoArguments ? "(JJ)J" : "(J)J");
      Label asUsual = new Label();
      mv.visitInsn(Opcodes.DUP2);
      mv.visitLdcInsn(Router.AS_USUAL);
      mv.visitInsn(Opcodes.LCMP);
      mv.visitJumpInsn(Opcodes.IFEQ, asUsual);
      mv.visitInsn(method().descriptor().endsWith("V") ? Opcodes.RETURN : Opcodes.LRETURN);
      mv.visitLabel(asUsual);
      mv.visitFrame(Opcodes.F_SAME1, 0, null, 1, new Object[] {Opcodes.LONG});
      mv.visitInsn(Opcodes.POP2);
    }
  }

  private final class Announce extends Weaver {
    @Override
    protected void beforeCall(String name) {
      if (name.equals("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        send(announce, 1, -1);
      }
    }
  }
}
