package dev.tinyheap.agent;

import dev.tinyheap.agent.weave.ClassRewriter;
import java.lang.instrument.ClassFileTransformer;
import java.security.ProtectionDomain;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Has a test framework say when it starts. That is all that {@code -javaagent} does at first, so a
 * JVM that runs no tests pays one comparison of names for each class.
 */
final class FrameworkTrigger implements ClassFileTransformer {
  @Override
  public byte @Nullable [] transform(
      Module module,
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> redefined,
      @Nullable ProtectionDomain domain,
      byte[] classFile) {
    String method = name == null ? null : firstMethodOf(name);
    if (method == null) {
      return null;
    }
    FrameworkStart.class.getModule().addExports(FrameworkStart.class.getPackageName(), module);
    return Announcer.weave(classFile, method);
  }

  /** Returns how the names of the methods begin of which one runs before any test. */
  private static @Nullable String firstMethodOf(String type) {
    return switch (type) {
      case "org/junit/runner/notification/RunNotifier",
          "junit/framework/TestResult",
          "org/testng/TestNG" ->
          "<init>";
      case "org/junit/platform/launcher/core/LauncherFactory" -> "create";
      default -> null;
    };
  }

  /** Writes {@code new FrameworkStart(thisClass)}, in terms that any class loader can link. */
  private static final class Announcer extends ClassVisitor {
    private static final String CLASS = "java/lang/Class";
    private static final String LOADER = "java/lang/ClassLoader";
    private static final String LOOKUP = "java/lang/invoke/MethodHandles$Lookup";
    private static final String CONSTRUCTOR = "java/lang/reflect/Constructor";

    private final String method;

    private Announcer(ClassWriter writer, String method) {
      super(Opcodes.ASM9, writer);
      this.method = method;
    }

    static byte[] weave(byte[] classFile, String method) {
      ClassReader reader = ClassRewriter.reader(classFile);
      ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
      reader.accept(new Announcer(writer, method), 0);
      return writer.toByteArray();
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
      return !name.startsWith(method)
          ? out
          : new MethodVisitor(Opcodes.ASM9, out) {
            @Override
            public void visitCode() {
              super.visitCode();
              announce(out);
            }
          };
    }

    private static void announce(MethodVisitor out) {
      out.visitMethodInsn(
          Opcodes.INVOKESTATIC, LOADER, "getSystemClassLoader", "()L" + LOADER + ";", false);
      out.visitLdcInsn(FrameworkStart.class.getName());
      call(out, LOADER, "loadClass", "(Ljava/lang/String;)L" + CLASS + ";");
      call(out, CLASS, "getConstructors", "()[L" + CONSTRUCTOR + ";");
      out.visitInsn(Opcodes.ICONST_0);
      out.visitInsn(Opcodes.AALOAD);
      out.visitInsn(Opcodes.ICONST_1);
      out.visitTypeInsn(Opcodes.ANEWARRAY, Type.getInternalName(Object.class));
      out.visitInsn(Opcodes.DUP);
      out.visitInsn(Opcodes.ICONST_0);
      // JUnit 3's class files are too old to hold a class constant.
      out.visitMethodInsn(
          Opcodes.INVOKESTATIC,
          "java/lang/invoke/MethodHandles",
          "lookup",
          "()L" + LOOKUP + ";",
          false);
      call(out, LOOKUP, "lookupClass", "()L" + CLASS + ";");
      out.visitInsn(Opcodes.AASTORE);
      call(out, CONSTRUCTOR, "newInstance", "([Ljava/lang/Object;)Ljava/lang/Object;");
      out.visitInsn(Opcodes.POP);
    }

    private static void call(MethodVisitor out, String type, String name, String descriptor) {
      out.visitMethodInsn(Opcodes.INVOKEVIRTUAL, type, name, descriptor, false);
    }
  }
}
