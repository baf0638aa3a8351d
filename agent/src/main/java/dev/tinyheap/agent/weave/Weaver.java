package dev.tinyheap.agent.weave;

import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;

/** Writes calls to the {@link Bridge} into one method. It adds no locals, so frames stay valid. */
public abstract class Weaver extends MethodVisitor {
  public static final String BRIDGE = "java/nio/TinyHeapBridge";

  private static final int EXTRA_STACK = 10;

  protected String owner = "";
  protected String methodName = "";
  protected String methodDescriptor = "";
  protected int methodAccess;

  /** Whether any call has been written. */
  boolean wove;

  public Weaver() {
    super(Opcodes.ASM9);
  }

  final Weaver into(MethodVisitor out, String type, int access, String name, String descriptor) {
    mv = out;
    owner = type;
    methodAccess = access;
    methodName = name;
    methodDescriptor = descriptor;
    return this;
  }

  protected void onEntry() {}

  protected void beforeCall(String name) {}

  protected void beforeReturn() {}

  protected final void callBridge(String name, String descriptor) {
    mv.visitMethodInsn(Opcodes.INVOKESTATIC, BRIDGE, name, descriptor, false);
    wove = true;
  }

  @Override
  public final void visitCode() {
    super.visitCode();
    onEntry();
  }

  @Override
  public final void visitMethodInsn(
      int opcode, String type, String name, String descriptor, boolean isInterface) {
    beforeCall(name);
    super.visitMethodInsn(opcode, type, name, descriptor, isInterface);
  }

  @Override
  public final void visitInsn(int opcode) {
    if (opcode >= Opcodes.IRETURN && opcode <= Opcodes.RETURN) {
      beforeReturn();
    }
    super.visitInsn(opcode);
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, maxLocals);
  }
}
