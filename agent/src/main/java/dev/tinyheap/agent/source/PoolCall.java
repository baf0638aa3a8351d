package dev.tinyheap.agent.source;

import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;

/** Brackets a pool's method: the bridge hears of its start, and of its result or its failure. */
abstract class PoolCall extends Weaver {
  private final Label start = new Label();

  /** Returns a weaver for a method whose first argument is the size of the buffer it returns. */
  static Weaver allocation(Api kind) {
    return new PoolCall() {
      @Override
      void enter() {
        mv.visitLdcInsn(kind.name());
        mv.visitVarInsn(Opcodes.ILOAD, 1);
        callBridge("enterPool", "(Ljava/lang/String;I)V");
      }
    };
  }

  abstract void enter();

  @Override
  protected final void onEntry() {
    enter();
    mv.visitLabel(start);
  }

  @Override
  protected final void beforeReturn() {
    mv.visitInsn(Opcodes.DUP);
    callBridge("leavePool", "(Ljava/lang/Object;)V");
  }

  @Override
  public final void visitMaxs(int maxStack, int maxLocals) {
    // Declared last, so that the method's own handlers come first.
    Label handler = new Label();
    mv.visitTryCatchBlock(start, handler, handler, null);
    mv.visitLabel(handler);
    mv.visitFrame(Opcodes.F_FULL, 0, new Object[0], 1, new Object[] {"java/lang/Throwable"});
    mv.visitInsn(Opcodes.ACONST_NULL);
    callBridge("leavePool", "(Ljava/lang/Object;)V");
    mv.visitInsn(Opcodes.ATHROW);
    super.visitMaxs(maxStack, maxLocals);
  }
}
