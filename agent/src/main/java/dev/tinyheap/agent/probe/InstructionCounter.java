package dev.tinyheap.agent.probe;

import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Shows each instruction to one method, so that a reader and a weaver number them alike. */
abstract class InstructionCounter extends MethodVisitor {
  InstructionCounter(@Nullable MethodVisitor out) {
    super(Opcodes.ASM9, out);
  }

  /**
   * Takes what {@link MethodCode.Instruction} has, and returns whether the instruction is to be
   * passed on.
   */
  abstract boolean instruction(int opcode, @Nullable Object operand);

  @Override
  public final void visitInsn(int opcode) {
    Object constant =
        opcode >= Opcodes.ICONST_M1 && opcode <= Opcodes.ICONST_5
            ? (Object) (opcode - Opcodes.ICONST_0)
            : opcode == Opcodes.LCONST_0 || opcode == Opcodes.LCONST_1
                ? (Object) (long) (opcode - Opcodes.LCONST_0)
                : null;
    if (instruction(constant == null ? opcode : Opcodes.LDC, constant)) {
      super.visitInsn(opcode);
    }
  }

  @Override
  public final void visitIntInsn(int opcode, int operand) {
    if (instruction(opcode == Opcodes.NEWARRAY ? opcode : Opcodes.LDC, operand)) {
      super.visitIntInsn(opcode, operand);
    }
  }

  @Override
  public final void visitLdcInsn(Object value) {
    if (instruction(Opcodes.LDC, value)) {
      super.visitLdcInsn(value);
    }
  }

  @Override
  public final void visitVarInsn(int opcode, int local) {
    if (instruction(opcode, local)) {
      super.visitVarInsn(opcode, local);
    }
  }

  @Override
  public final void visitIincInsn(int local, int increment) {
    if (instruction(Opcodes.IINC, local)) {
      super.visitIincInsn(local, increment);
    }
  }

  @Override
  public final void visitTypeInsn(int opcode, String type) {
    if (instruction(opcode, type)) {
      super.visitTypeInsn(opcode, type);
    }
  }

  @Override
  public final void visitMultiANewArrayInsn(String type, int dimensions) {
    if (instruction(Opcodes.MULTIANEWARRAY, type)) {
      super.visitMultiANewArrayInsn(type, dimensions);
    }
  }

  @Override
  public final void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
    if (instruction(opcode, descriptor)) {
      super.visitFieldInsn(opcode, owner, name, descriptor);
    }
  }

  @Override
  public final void visitMethodInsn(
      int opcode, String owner, String name, String descriptor, boolean isInterface) {
    if (instruction(opcode, new ClassFile.Reference(owner, name, descriptor))) {
      super.visitMethodInsn(opcode, owner, name, descriptor, isInterface);
    }
  }

  @Override
  public void visitInvokeDynamicInsn(
      String name, String descriptor, Handle bootstrap, Object... arguments) {
    boolean isLambda =
        bootstrap.getOwner().equals("java/lang/invoke/LambdaMetafactory")
            && bootstrap.getName().equals("metafactory");
    if (instruction(
        Opcodes.INVOKEDYNAMIC,
        isLambda ? new MethodCode.Lambda(name, descriptor, (Handle) arguments[1]) : null)) {
      super.visitInvokeDynamicInsn(name, descriptor, bootstrap, arguments);
    }
  }

  @Override
  public final void visitJumpInsn(int opcode, Label label) {
    if (instruction(opcode, label)) {
      super.visitJumpInsn(opcode, label);
    }
  }

  @Override
  public final void visitTableSwitchInsn(int min, int max, Label otherwise, Label... labels) {
    if (switches(IntStream.rangeClosed(min, max).toArray(), labels, otherwise)) {
      super.visitTableSwitchInsn(min, max, otherwise, labels);
    }
  }

  @Override
  public final void visitLookupSwitchInsn(Label otherwise, int[] keys, Label[] labels) {
    if (switches(keys, labels, otherwise)) {
      super.visitLookupSwitchInsn(otherwise, keys, labels);
    }
  }

  private boolean switches(int[] keys, Label[] labels, Label otherwise) {
    Map<Long, Label> cases = new TreeMap<>();
    IntStream.range(0, keys.length)
        .filter(i -> !labels[i].equals(otherwise))
        .forEach(i -> cases.put((long) keys[i], labels[i]));
    return instruction(Opcodes.LOOKUPSWITCH, new MethodCode.Switch(cases, otherwise));
  }
}
