package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.memory.UnsafeMemory;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.List;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassWriter;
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
          .accept(new ClassRemapper(writer, new Names()), 0);
      return writer.toByteArray();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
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
        case "dev/tinyheap/agent/weave/ForceInline" -> "jdk/internal/vm/annotation/ForceInline";
        case "dev/tinyheap/agent/weave/Hidden" -> "jdk/internal/vm/annotation/Hidden";
        case "sun/misc/Unsafe" -> "jdk/internal/misc/Unsafe";
        default -> name;
      };
    }

    @Override
    public String mapMethodName(String owner, String name, String descriptor) {
      return owner.equals("sun/misc/Unsafe") && name.equals("getObject") ? "getReference" : name;
    }
  }
}
