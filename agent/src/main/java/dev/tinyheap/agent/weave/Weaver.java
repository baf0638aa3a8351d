package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Writes calls to the {@link Bridge} into one method. */
public abstract class Weaver extends MethodVisitor {
  public static final String BRIDGE = "java/nio/TinyHeapBridge";

  private static final int EXTRA_STACK = 10;

  private @Nullable WovenMethod method;

  /** The start of the code that was put before the method's own, until it has a line. */
  private @Nullable Label entry;

  private boolean hasPrologue;
  private boolean inOwnCode;

  /** Whether any call has been written. */
  boolean wove;

  public Weaver() {
    super(Opcodes.ASM9);
  }

  /** If the method has a {@link MockPrologue}, that must call {@link #begin}. */
  final void into(MethodVisitor out, WovenMethod target, boolean prologue) {
    hasPrologue = prologue;
    mv = out;
    method = target;
  }

  protected final WovenMethod method() {
    return requireNonNull(method);
  }

  void beforePrologue() {}

  protected void onEntry() {}

  protected void beforeCall(String name) {}

  protected void beforeReturn() {}

  protected final void callBridge(String name, String descriptor) {
    mv.visitMethodInsn(Opcodes.INVOKESTATIC, BRIDGE, name, descriptor, false);
    wove = true;
  }

  /**
   * Sends a signal with the longs that have been pushed.
   *
   * @param objectLocal the local variable that holds the signal's object, or -1 for none
   */
  protected final void send(Signal signal, int pushedLongs, int objectLocal) {
    for (int i = pushedLongs; i < 3; i++) {
      mv.visitInsn(Opcodes.LCONST_0);
    }
    if (objectLocal < 0) {
      mv.visitInsn(Opcodes.ACONST_NULL);
    } else {
      mv.visitVarInsn(Opcodes.ALOAD, objectLocal);
    }
    mv.visitLdcInsn(signal.id);
    callBridge("signal", "(JJJLjava/lang/Object;I)V");
  }

  /** Sends a signal with the object on top of the stack, which stays there. */
  protected final void sendTop(Signal signal) {
    mv.visitInsn(Opcodes.DUP);
    mv.visitLdcInsn(signal.id);
    callBridge("signal", "(Ljava/lang/Object;I)V");
  }

  @Override
  public final void visitCode() {
    super.visitCode();
    if (hasPrologue) {
      beforePrologue();
    } else {
      begin();
    }
  }

  final void begin() {
    inOwnCode = true;
    Label start = new Label();
    mv.visitLabel(start);
    onEntry();
    entry = wove ? start : null;
  }

  /** Without a line, a report's innermost frame would be no link in an IDE. */
  @Override
  public final void visitLineNumber(int line, Label start) {
    if (entry != null) {
      super.visitLineNumber(line, entry);
      entry = null;
    }
    super.visitLineNumber(line, start);
  }

  @Override
  public final void visitMethodInsn(
      int opcode, String type, String name, String descriptor, boolean isInterface) {
    if (inOwnCode) {
      beforeCall(name);
    }
    super.visitMethodInsn(opcode, type, name, descriptor, isInterface);
  }

  @Override
  public final void visitInsn(int opcode) {
    if (inOwnCode && opcode >= Opcodes.IRETURN && opcode <= Opcodes.RETURN) {
      beforeReturn();
    }
    super.visitInsn(opcode);
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, maxLocals);
  }
}
