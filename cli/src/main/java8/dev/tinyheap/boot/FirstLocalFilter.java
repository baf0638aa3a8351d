package dev.tinyheap.boot;

import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/**
 * Has a method pass its object, or its first argument if it is static, through one of {@link
 * BuildHooks}.
 */
final class FirstLocalFilter {
  private FirstLocalFilter() {}

  /** The call is reflective, since the method's class loader may not see ours. */
  static byte[] weave(
      byte[] classFile, String method, String descriptorStart, String type, String hook) {
    ClassReader reader = new ClassReader(classFile);
    ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
    reader.accept(
        new ClassVisitor(Opcodes.ASM9, writer) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
            return !name.equals(method) || !descriptor.startsWith(descriptorStart)
                ? out
                : new MethodVisitor(Opcodes.ASM9, out) {
                  @Override
                  public void visitCode() {
                    super.visitCode();
                    filter(out, type, hook);
                  }
                };
          }
        },
        0);
    return writer.toByteArray();
  }

  private static void filter(MethodVisitor out, String type, String hook) {
    out.visitMethodInsn(
        Opcodes.INVOKESTATIC,
        "java/lang/ClassLoader",
        "getSystemClassLoader",
        "()Ljava/lang/ClassLoader;",
        false);
    out.visitLdcInsn(BuildHooks.class.getName());
    out.visitMethodInsn(
        Opcodes.INVOKEVIRTUAL,
        "java/lang/ClassLoader",
        "loadClass",
        "(Ljava/lang/String;)Ljava/lang/Class;",
        false);
    out.visitLdcInsn(hook);
    beginArrayOfOne(out, "java/lang/Class");
    out.visitLdcInsn(Type.getType(Object.class));
    out.visitInsn(Opcodes.AASTORE);
    out.visitMethodInsn(
        Opcodes.INVOKEVIRTUAL,
        "java/lang/Class",
        "getMethod",
        "(Ljava/lang/String;[Ljava/lang/Class;)Ljava/lang/reflect/Method;",
        false);
    out.visitInsn(Opcodes.ACONST_NULL);
    beginArrayOfOne(out, "java/lang/Object");
    out.visitVarInsn(Opcodes.ALOAD, 0);
    out.visitInsn(Opcodes.AASTORE);
    out.visitMethodInsn(
        Opcodes.INVOKEVIRTUAL,
        "java/lang/reflect/Method",
        "invoke",
        "(Ljava/lang/Object;[Ljava/lang/Object;)Ljava/lang/Object;",
        false);
    out.visitTypeInsn(Opcodes.CHECKCAST, type);
    out.visitVarInsn(Opcodes.ASTORE, 0);
  }

  private static void beginArrayOfOne(MethodVisitor out, String element) {
    out.visitInsn(Opcodes.ICONST_1);
    out.visitTypeInsn(Opcodes.ANEWARRAY, element);
    out.visitInsn(Opcodes.DUP);
    out.visitInsn(Opcodes.ICONST_0);
  }
}
