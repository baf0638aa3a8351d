package dev.tinyheap.agent.probe;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.weave.Weaver;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** A method's instructions as a list, to look ahead in and back. */
final class MethodCode {
  /**
   * One instruction. All constants are an {@code LDC}, and all switches a {@code LOOKUPSWITCH}.
   *
   * @param operand a local, a constant, a type, a field's descriptor, a {@link
   *     ClassFile.Reference}, a jump's {@link Label}, a {@link Switch} or a {@link Lambda}
   */
  record Instruction(int opcode, @Nullable Object operand, int line) {
    ClassFile.@Nullable Reference call() {
      return operand instanceof ClassFile.Reference called ? called : null;
    }

    boolean isReturn() {
      return opcode >= Opcodes.IRETURN && opcode <= Opcodes.RETURN;
    }
  }

  record Switch(Map<Long, Label> cases, Label otherwise) {}

  /** An {@code invokedynamic} that makes a lambda or a method reference. */
  record Lambda(String method, String descriptor, Handle body) {}

  final ClassFile.Method method;
  final List<Instruction> instructions = new ArrayList<>();
  private final Map<Label, Integer> positions = new HashMap<>();
  int locals;

  /** Whether it jumps but has no stack map frames, which only old versions of class files allow. */
  boolean lacksFrames;

  private MethodCode(ClassFile.Method method) {
    this.method = method;
  }

  static List<MethodCode> allOf(ClassFile type) {
    List<MethodCode> all = type.methods().stream().map(MethodCode::new).toList();
    Iterator<MethodCode> next = all.iterator();
    type.reader.accept(
        new ClassVisitor(Opcodes.ASM9) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            return next.next().new Recorder();
          }
        },
        0);
    return all;
  }

  ClassFile owner() {
    return method.owner();
  }

  Instruction get(int index) {
    return instructions.get(index);
  }

  int positionOf(@Nullable Object label) {
    return requireNonNull(positions.get(label));
  }

  /** Names an instruction alike in all JVMs, whatever other agents have woven into its method. */
  String keyOf(int index) {
    Instruction own = get(index);
    long earlier =
        instructions.subList(0, index).stream()
            .filter(
                each ->
                    each.line == own.line
                        && each.opcode == own.opcode
                        && Objects.equals(each.call(), own.call()))
            .count();
    return owner().name
        + "."
        + method.name()
        + ":"
        + own.line
        + "#"
        + earlier
        + (own.call() == null ? "" : own.call().name());
  }

  private final class Recorder extends InstructionCounter {
    private int line;
    private int lines;
    private boolean hasFrames;

    Recorder() {
      super(null);
    }

    @Override
    boolean instruction(int opcode, @Nullable Object operand) {
      instructions.add(new Instruction(opcode, operand, line));
      return false;
    }

    @Override
    public void visitLabel(Label label) {
      positions.put(label, instructions.size());
    }

    @Override
    public void visitLineNumber(int number, Label start) {
      // A hook in front of the method's own code has borrowed its first line.
      if (++lines == 2
          && instructions.stream()
              .map(Instruction::call)
              .anyMatch(call -> call != null && call.owner().equals(Weaver.BRIDGE))) {
        instructions.replaceAll(each -> new Instruction(each.opcode, each.operand, 0));
      }
      line = number;
    }

    @Override
    public void visitFrame(
        int type, int localCount, Object[] local, int stackCount, Object[] stack) {
      hasFrames = true;
    }

    @Override
    public void visitTryCatchBlock(Label start, Label end, Label handler, String type) {
      lacksFrames = true;
    }

    @Override
    public void visitMaxs(int maxStack, int maxLocals) {
      locals = maxLocals;
      lacksFrames =
          !hasFrames
              && (lacksFrames
                  || instructions.stream()
                      .anyMatch(
                          each -> each.operand instanceof Label || each.operand instanceof Switch));
    }
  }
}
