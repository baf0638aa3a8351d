package dev.tinyheap.agent.probe;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.weave.Weaver;
import java.util.Map;
import java.util.function.ToIntFunction;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Writes the probes into one method. None of them adds a jump, so the method's frames stay right.
 */
final class ProbeWeaver extends InstructionCounter {
  private static final int EXTRA_STACK = 3;

  private final MethodCode code;
  private final Map<Integer, Probe> probes;
  private final ToIntFunction<Probe> ids;
  private final int signal;
  private int index = -1;
  private int locals;

  /** Takes the probes by their instructions, and what registers one. */
  ProbeWeaver(
      MethodVisitor out,
      MethodCode code,
      Map<Integer, Probe> probes,
      ToIntFunction<Probe> ids,
      int signal) {
    super(out);
    this.code = code;
    this.probes = probes;
    this.ids = ids;
    this.signal = signal;
    this.locals = code.locals;
  }

  @Override
  boolean instruction(int opcode, @Nullable Object operand) {
    Probe probe = probes.get(++index);
    if (probe == null) {
      return true;
    }
    switch (probe.weave) {
      case BEFORE -> {
        // Frames name an object under construction by the label of its NEW, so nothing may come
        // between.
        if (opcode == Opcodes.NEW) {
          mv.visitTypeInsn(opcode, (String) operand);
        }
        mv.visitInsn(Opcodes.ACONST_NULL);
        send(probe);
        return opcode != Opcodes.NEW;
      }
      case BEFORE_WITH_RECEIVER ->
          sendReceiver(probe, (ClassFile.Reference) requireNonNull(operand));
      case INSTEAD_OF_CALL -> call(probe, opcode, (ClassFile.Reference) requireNonNull(operand));
      case INSTEAD_OF_COMPARISON -> {
        boolean ofTwo = opcode >= Opcodes.IF_ICMPEQ;
        call(
            probe,
            Opcodes.INVOKESTATIC,
            new ClassFile.Reference(
                "java/lang/Integer", ofTwo ? "compare" : "signum", ofTwo ? "(II)I" : "(I)I"));
        mv.visitJumpInsn(
            ofTwo ? opcode - Opcodes.IF_ICMPEQ + Opcodes.IFEQ : opcode, (Label) operand);
      }
    }
    return !probe.weave.needsIndy();
  }

  private void send(Probe probe) {
    mv.visitLdcInsn(ids.applyAsInt(probe));
    mv.visitLdcInsn(signal);
    mv.visitMethodInsn(
        Opcodes.INVOKESTATIC, Weaver.BRIDGE, "signal", "(Ljava/lang/Object;II)V", false);
  }

  /** The receiver lies below the arguments, so those wait in new locals. */
  private void sendReceiver(Probe probe, ClassFile.Reference called) {
    Type[] types = Type.getArgumentTypes(called.descriptor());
    int slot = code.locals;
    for (int i = types.length - 1; i >= 0; slot += types[i--].getSize()) {
      mv.visitVarInsn(types[i].getOpcode(Opcodes.ISTORE), slot);
    }
    locals = Math.max(locals, slot);
    mv.visitInsn(Opcodes.DUP);
    send(probe);
    for (Type type : types) {
      slot -= type.getSize();
      mv.visitVarInsn(type.getOpcode(Opcodes.ILOAD), slot);
    }
  }

  private void call(Probe probe, int opcode, ClassFile.Reference called) {
    boolean isStatic = opcode == Opcodes.INVOKESTATIC;
    boolean isInterface =
        code.owner().finder.find(called.owner()).filter(ClassFile::isInterface).isPresent();
    int kind =
        isStatic
            ? Opcodes.H_INVOKESTATIC
            : isInterface ? Opcodes.H_INVOKEINTERFACE : Opcodes.H_INVOKEVIRTUAL;
    mv.visitInvokeDynamicInsn(
        "call",
        isStatic
            ? called.descriptor()
            : "(L" + called.owner() + ";" + called.descriptor().substring(1),
        CodeObserver.LINK,
        new Handle(kind, called.owner(), called.name(), called.descriptor(), isInterface),
        ~ids.applyAsInt(probe));
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, locals);
  }
}
