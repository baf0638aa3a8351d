package dev.tinyheap.agent.source;

import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Weaver;
import java.util.ArrayList;
import java.util.List;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;

/**
 * The hooks on the JDK's allocators. All three APIs end in the internal {@code Unsafe}, which is
 * where memory is redirected. By then the size is no longer the caller's, so each API announces its
 * request just before that call.
 */
public final class AllocationHooks {
  private static final String UNSAFE = "jdk/internal/misc/Unsafe";
  private static final String SEGMENT_FACTORY = "(JJLjdk/internal/foreign/MemorySessionImpl;Z";

  private AllocationHooks() {}

  static boolean hasArenas() {
    return Runtime.version().feature() >= 22;
  }

  public static List<Hook> hooks() {
    List<Hook> hooks = new ArrayList<>();
    hooks.add(Hook.jdk(UNSAFE, "allocateMemory", "(J)J", () -> new Redirect("allocate")));
    hooks.add(Hook.jdk(UNSAFE, "reallocateMemory", "(JJ)J", () -> new Redirect("reallocate")));
    hooks.add(Hook.jdk(UNSAFE, "freeMemory", "(J)V", () -> new Redirect("free")));
    hooks.add(Hook.jdk("sun/misc/Unsafe", "allocateMemory", "(J)J", AnnounceUnsafe::new));
    hooks.add(Hook.jdk("java/nio/DirectByteBuffer", "<init>", "(I)V", AnnounceBuffer::new));
    if (hasArenas()) {
      hooks.add(
          Hook.jdk(
              "jdk/internal/foreign/SegmentFactories",
              null,
              SEGMENT_FACTORY,
              AnnounceSegment::new));
    }
    hooks.add(Hook.jdk("java/lang/Thread", "start", "(", Start::new));
    if (Runtime.version().feature() >= 21) {
      hooks.add(Hook.jdk("java/lang/VirtualThread", "start", "(L", Start::new));
    }
    return hooks;
  }

  /** Asks the bridge first, and returns its answer unless that is -1. */
  private static final class Redirect extends Weaver {
    private final String target;

    Redirect(String target) {
      this.target = target;
    }

    @Override
    protected void onEntry() {
      boolean twoArguments = methodDescriptor.startsWith("(JJ");
      mv.visitVarInsn(Opcodes.LLOAD, 1);
      if (twoArguments) {
        mv.visitVarInsn(Opcodes.LLOAD, 3);
      }
      callBridge(target, twoArguments ? "(JJ)J" : "(J)J");
      Label asUsual = new Label();
      mv.visitInsn(Opcodes.DUP2);
      mv.visitLdcInsn(Router.AS_USUAL);
      mv.visitInsn(Opcodes.LCMP);
      mv.visitJumpInsn(Opcodes.IFEQ, asUsual);
      mv.visitInsn(methodDescriptor.endsWith("V") ? Opcodes.RETURN : Opcodes.LRETURN);
      mv.visitLabel(asUsual);
      mv.visitFrame(Opcodes.F_SAME1, 0, null, 1, new Object[] {Opcodes.LONG});
      mv.visitInsn(Opcodes.POP2);
    }
  }

  private static final class AnnounceUnsafe extends Weaver {
    @Override
    protected void beforeCall(String name) {
      if (name.equals("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        callBridge("announceUnsafe", "(J)V");
      }
    }
  }

  private static final class AnnounceBuffer extends Weaver {
    @Override
    protected void beforeCall(String name) {
      if (name.equals("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        mv.visitVarInsn(Opcodes.ILOAD, 1);
        callBridge("announceBuffer", "(JI)V");
      }
    }
  }

  private static final class AnnounceSegment extends Weaver {
    /** A JDK that catches the failure here gives back its reservation itself. */
    private boolean catches;

    @Override
    public void visitTryCatchBlock(Label start, Label end, Label handler, String type) {
      catches = true;
      super.visitTryCatchBlock(start, end, handler, type);
    }

    @Override
    protected void onEntry() {
      mv.visitVarInsn(Opcodes.LLOAD, 0);
      callBridge("beginSegment", "(J)V");
    }

    @Override
    protected void beforeCall(String name) {
      if (name.startsWith("allocateMemory")) {
        mv.visitInsn(Opcodes.DUP2);
        mv.visitVarInsn(Opcodes.LLOAD, 0);
        mv.visitVarInsn(Opcodes.LLOAD, 2);
        mv.visitVarInsn(Opcodes.ALOAD, 4);
        if (catches) {
          mv.visitInsn(Opcodes.ICONST_0);
        } else {
          mv.visitVarInsn(Opcodes.ILOAD, 5);
        }
        callBridge("announceSegment", "(JJJLjava/lang/Object;Z)V");
      }
    }

    @Override
    protected void beforeReturn() {
      callBridge("endSegment", "()V");
    }
  }

  private static final class Start extends Weaver {
    @Override
    protected void onEntry() {
      mv.visitVarInsn(Opcodes.ALOAD, 0);
      callBridge("start", "(Ljava/lang/Thread;)V");
    }
  }
}
