package dev.tinyheap.heap.stack;

import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.AnnotationVisitor;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Reads from a class file those instructions that move values between variables and calls. */
final class Instructions {
  enum Op {
    LOAD,
    STORE,
    CALL,
    RETURN,
    /** Ends a statement that has no use for its value, or tests it. */
    DROP
  }

  /**
   * One instruction.
   *
   * @param type the class that it names, which is empty for a local variable
   * @param name that of the method or field, or the number of a local variable
   * @param mayThrow whether the code is written for an exception from it, as a test of an error is
   */
  record Instruction(Op op, String type, String name, int line, boolean mayThrow) {
    boolean is(Op other, Instruction variable) {
      return op == other && name.equals(variable.name) && type.equals(variable.type);
    }
  }

  /** The assertions that run code and catch its exception. */
  private static final Pattern CATCHERS =
      Pattern.compile("(assert|expect)Throws.*|.*ThrownBy|catch[A-Z].*");

  private static final ClassValue<Map<String, List<Instruction>>> BY_CLASS =
      new ClassValue<>() {
        @Override
        protected Map<String, List<Instruction>> computeValue(Class<?> type) {
          return read(type);
        }
      };

  private Instructions() {}

  /** Returns them by method name plus descriptor, or nothing if there is no readable class file. */
  static Map<String, List<Instruction>> of(Class<?> type) {
    return BY_CLASS.get(type);
  }

  private static Map<String, List<Instruction>> read(Class<?> type) {
    Map<String, List<Instruction>> methods = new HashMap<>();
    ClassVisitor visitor =
        new ClassVisitor(Opcodes.ASM9) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            Collector collector = new Collector();
            methods.put(name + descriptor, collector.code);
            return collector;
          }
        };
    try (InputStream in =
        type.getResourceAsStream("/" + type.getName().replace('.', '/') + ".class")) {
      if (in != null) {
        new ClassReader(in.readAllBytes()).accept(visitor, ClassReader.SKIP_FRAMES);
      }
      return methods;
    } catch (IOException | RuntimeException tooNewOrDamaged) {
      return Map.of();
    }
  }

  private static final class Collector extends MethodVisitor {
    final List<Instruction> code = new ArrayList<>();
    private final List<Label> tryStarts = new ArrayList<>();
    private final List<Label> tryEnds = new ArrayList<>();
    private int openTries;

    /** Whether an annotation or a rule has said that the method is to throw. */
    private boolean isToThrow;

    private int line = -1;

    Collector() {
      super(Opcodes.ASM9);
    }

    private void add(Op op, String type, String name) {
      boolean mayThrow =
          isToThrow || openTries > 0 || (op == Op.CALL && CATCHERS.matcher(name).matches());
      code.add(new Instruction(op, type.replace('/', '.'), name, line, mayThrow));
    }

    @Override
    public AnnotationVisitor visitAnnotation(String descriptor, boolean visible) {
      return new AnnotationVisitor(Opcodes.ASM9) {
        @Override
        public void visit(@Nullable String name, Object value) {
          isToThrow |= "expected".equals(name);
        }

        @Override
        public AnnotationVisitor visitArray(String name) {
          isToThrow |= name.equals("expectedExceptions");
          return this;
        }
      };
    }

    /** The compiler itself catches {@code Throwable}, for try-with-resources. */
    @Override
    public void visitTryCatchBlock(Label start, Label end, Label handler, @Nullable String type) {
      if (type != null && !type.equals("java/lang/Throwable")) {
        tryStarts.add(start);
        tryEnds.add(end);
      }
    }

    @Override
    public void visitLabel(Label label) {
      openTries += Collections.frequency(tryStarts, label) - Collections.frequency(tryEnds, label);
    }

    @Override
    public void visitLineNumber(int number, Label start) {
      line = number;
    }

    @Override
    public void visitVarInsn(int opcode, int index) {
      if (opcode == Opcodes.ALOAD || opcode == Opcodes.LLOAD) {
        add(Op.LOAD, "", String.valueOf(index));
      } else if (opcode >= Opcodes.ISTORE && opcode <= Opcodes.ASTORE) {
        add(Op.STORE, "", String.valueOf(index));
      }
    }

    @Override
    public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
      boolean loads = opcode == Opcodes.GETFIELD || opcode == Opcodes.GETSTATIC;
      add(loads ? Op.LOAD : Op.STORE, owner, name);
    }

    @Override
    public void visitMethodInsn(
        int opcode, String owner, String name, String descriptor, boolean isInterface) {
      isToThrow |= owner.endsWith("/ExpectedException");
      add(Op.CALL, owner, name);
    }

    @Override
    public void visitJumpInsn(int opcode, Label label) {
      add(Op.DROP, "", "");
    }

    @Override
    public void visitInsn(int opcode) {
      if (opcode == Opcodes.ARETURN || opcode == Opcodes.LRETURN) {
        add(Op.RETURN, "", "");
      } else if (opcode == Opcodes.POP || opcode == Opcodes.POP2) {
        add(Op.DROP, "", "");
      }
    }
  }
}
