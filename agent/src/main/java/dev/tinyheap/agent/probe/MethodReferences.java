package dev.tinyheap.agent.probe;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/**
 * Turns a test's references to the JDK's methods, such as {@code list::add}, into lambdas, which
 * can have a probe.
 */
final class MethodReferences extends ClassVisitor {
  private final ClassFile type;
  private final List<Runnable> bodies = new ArrayList<>();

  private MethodReferences(ClassFile type, ClassWriter writer) {
    super(Opcodes.ASM9, writer);
    this.type = type;
  }

  /**
   * It adds methods, so it must be done as a class is first loaded, and then at each later change
   * too.
   */
  static ClassFile expandedIn(ClassFile type) {
    if (!type.mentions("LambdaMetafactory")) {
      return type;
    }
    ClassWriter writer = new ClassWriter(type.reader, 0);
    type.reader.accept(new MethodReferences(type, writer), 0);
    return new ClassFile(writer.toByteArray(), type.finder);
  }

  @Override
  public MethodVisitor visitMethod(
      int access, String name, String descriptor, String signature, String[] exceptions) {
    return new MethodVisitor(
        Opcodes.ASM9, super.visitMethod(access, name, descriptor, signature, exceptions)) {
      private int line;

      @Override
      public void visitLineNumber(int number, Label start) {
        super.visitLineNumber(number, start);
        line = number;
      }

      @Override
      public void visitInvokeDynamicInsn(
          String method, String made, Handle bootstrap, Object... arguments) {
        Object[] changed = arguments.clone();
        if (bootstrap.getName().equals("metafactory")
            && arguments[1] instanceof Handle target
            && ClassFile.isOfJdk(target.getOwner())
            && opcodeOf(target) != 0
            && !target.getName().equals("close")) {
          changed[1] = lambdaFor(target, method, made, line);
        }
        super.visitInvokeDynamicInsn(method, made, bootstrap, changed);
      }
    };
  }

  private static int opcodeOf(Handle target) {
    return switch (target.getTag()) {
      case Opcodes.H_INVOKESTATIC -> Opcodes.INVOKESTATIC;
      case Opcodes.H_INVOKEVIRTUAL -> Opcodes.INVOKEVIRTUAL;
      case Opcodes.H_INVOKEINTERFACE -> Opcodes.INVOKEINTERFACE;
      default -> 0;
    };
  }

  /** {@code made} takes the captured values, and returns the interface that has {@code method}. */
  private Handle lambdaFor(Handle target, String method, String made, int line) {
    List<Type> parameters = new ArrayList<>(List.of(Type.getArgumentTypes(target.getDesc())));
    if (target.getTag() != Opcodes.H_INVOKESTATIC) {
      parameters.add(0, Type.getObjectType(target.getOwner()));
    }
    Type[] captured = Type.getArgumentTypes(made);
    IntStream.range(0, captured.length).forEach(i -> parameters.set(i, captured[i]));
    Type result = Type.getReturnType(target.getDesc());
    Handle lambda =
        new Handle(
            Opcodes.H_INVOKESTATIC,
            type.name,
            "lambda$" + target.getName() + "$reference" + bodies.size(),
            Type.getMethodDescriptor(result, parameters.toArray(new Type[0])),
            type.isInterface());
    String[] exceptions =
        type.finder.find(Type.getReturnType(made).getInternalName()).stream()
            .flatMap(ClassFile::withSupertypes)
            .flatMap(face -> face.methods().stream())
            .filter(each -> each.name().equals(method) && each.is(Opcodes.ACC_ABSTRACT))
            .limit(1)
            .flatMap(each -> each.exceptions().stream())
            .toArray(String[]::new);
    bodies.add(
        () -> {
          MethodVisitor out =
              cv.visitMethod(
                  Opcodes.ACC_PRIVATE | Opcodes.ACC_STATIC | Opcodes.ACC_SYNTHETIC,
                  lambda.getName(),
                  lambda.getDesc(),
                  null,
                  exceptions);
          out.visitCode();
          Label start = new Label();
          out.visitLabel(start);
          out.visitLineNumber(line, start);
          int slot = 0;
          for (Type parameter : parameters) {
            out.visitVarInsn(parameter.getOpcode(Opcodes.ILOAD), slot);
            slot += parameter.getSize();
          }
          out.visitMethodInsn(
              opcodeOf(target),
              target.getOwner(),
              target.getName(),
              target.getDesc(),
              target.isInterface());
          out.visitInsn(result.getOpcode(Opcodes.IRETURN));
          out.visitMaxs(slot + 2, slot);
          out.visitEnd();
        });
    return lambda;
  }

  @Override
  public void visitEnd() {
    bodies.forEach(Runnable::run);
    super.visitEnd();
  }
}
