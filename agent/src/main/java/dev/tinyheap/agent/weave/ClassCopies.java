package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.memory.UnsafeMemory;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.List;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.commons.ClassRemapper;
import net.bytebuddy.jar.asm.commons.Remapper;

/** Copies of our own classes, linked to names that a compiler will not let us write. */
public final class ClassCopies {

  private ClassCopies() {}

  /** Returns {@link Bridge} as a class of {@code java.base}. */
  public static byte[] bridge() {
    return copy("dev.tinyheap.agent.weave.Bridge");
  }

  /** Returns a subclass of {@link Bridge} as a subclass of that copy. */
  public static byte[] bridgeEnd(String className) {
    return copy(className);
  }

  /** Returns a loader with its own copies of the two classes that use the JDK's internals. */
  static ClassLoader privateLoader() {
    return new ClassLoader("tinyheap-internals", ClassCopies.class.getClassLoader()) {
      {
        Internals.class
            .getModule()
            .addExports(Internals.class.getPackageName(), getUnnamedModule())
            .addExports(SystemMemory.class.getPackageName(), getUnnamedModule());
        for (String name : List.of(UnsafeMemory.class.getName(), JdkInternals.class.getName())) {
          byte[] classFile = copy(name);
          defineClass(name, classFile, 0, classFile.length);
        }
      }
    };
  }

  private static byte[] copy(String className) {
    try (InputStream in =
        ClassCopies.class.getResourceAsStream("/" + className.replace('.', '/') + ".class")) {
      ClassWriter writer = new ClassWriter(0);
      new ClassReader(requireNonNull(in, className).readAllBytes())
          .accept(new ClassRemapper(new Copier(writer), new Names()), 0);
      return writer.toByteArray();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static final class Copier extends ClassVisitor {
    /** Of 8 bytes each: several times what a request needs once it has begun to change a heap. */
    private static final int RESERVED_SLOTS = 1024;

    Copier(ClassWriter writer) {
      super(Opcodes.ASM9, writer);
    }

    @Override
    public void visitInnerClass(String name, String outer, String inner, int access) {
      if (!name.startsWith("jdk/")) {
        super.visitInnerClass(name, outer, inner, access);
      }
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
      return !name.equals("needStack")
          ? out
          : new MethodVisitor(Opcodes.ASM9, out) {
            @Override
            public void visitMaxs(int maxStack, int maxLocals) {
              super.visitMaxs(maxStack, RESERVED_SLOTS);
            }
          };
    }
  }

  private static final class Names extends Remapper {
    Names() {
      super(Opcodes.ASM9);
    }

    @Override
    public String map(String name) {
      return switch (name) {
        case "dev/tinyheap/agent/weave/Bridge" -> Weaver.BRIDGE;

        case "sun/misc/Unsafe" -> "jdk/internal/misc/Unsafe";
        default -> name.replace("dev/tinyheap/agent/weave/Jit$", "jdk/internal/vm/annotation/");
      };
    }

    @Override
    public String mapMethodName(String owner, String name, String descriptor) {
      return owner.equals("sun/misc/Unsafe") && name.equals("getObject") ? "getReference" : name;
    }
  }
}
