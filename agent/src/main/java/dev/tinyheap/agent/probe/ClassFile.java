package dev.tinyheap.agent.probe;

import dev.tinyheap.agent.weave.ClassRewriter;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * What a class file says. Loading the class itself from within a transformer would hide it from all
 * others.
 */
final class ClassFile {
  private static final int METHOD_REF = 10;
  private static final int INTERFACE_METHOD_REF = 11;

  /** A declared method. {@code exceptions} are internal names. */
  record Method(
      ClassFile owner, int access, String name, String descriptor, List<String> exceptions) {
    boolean is(int flags) {
      return (access & flags) != 0;
    }
  }

  /** A method as an instruction names it. */
  record Reference(String owner, String name, String descriptor) {}

  /** Finds the class files of one loader. */
  static final class Finder {
    final ClassLoader loader;
    private final Map<String, Optional<ClassFile>> known = new ConcurrentHashMap<>();

    Finder(ClassLoader loader) {
      this.loader = loader;
    }

    Optional<ClassFile> find(@Nullable String name) {
      if (name == null || name.startsWith("[")) {
        return Optional.empty();
      }
      Optional<ClassFile> found = known.get(name);
      if (found == null) {
        try (InputStream in = loader.getResourceAsStream(name + ".class")) {
          found =
              in == null ? Optional.empty() : Optional.of(new ClassFile(in.readAllBytes(), this));
        } catch (IOException | IllegalArgumentException unreadable) {
          found = Optional.empty();
        }
        known.put(name, found);
      }
      return found;
    }
  }

  final ClassReader reader;
  final Finder finder;
  final String name;
  private final byte[] bytes;
  private volatile @Nullable List<Method> methods;
  private volatile @Nullable List<MethodCode> code;

  ClassFile(byte[] bytes, Finder finder) {
    this.bytes = bytes;
    this.reader = ClassRewriter.reader(bytes);
    this.finder = finder;
    this.name = reader.getClassName();
  }

  boolean isInterface() {
    return (reader.getAccess() & Opcodes.ACC_INTERFACE) != 0;
  }

  boolean mentions(String text) {
    return new String(bytes, StandardCharsets.ISO_8859_1).contains(text);
  }

  /** Tells from the constant pool whether it calls such a method anywhere. */
  boolean callsAny(Predicate<Reference> wanted) {
    char[] buffer = new char[reader.getMaxStringLength()];
    for (int i = 1; i < reader.getItemCount(); i++) {
      int item = reader.getItem(i);
      if (item != 0
          && (reader.readByte(item - 1) == METHOD_REF
              || reader.readByte(item - 1) == INTERFACE_METHOD_REF)) {
        int signature = reader.getItem(reader.readUnsignedShort(item + 2));
        if (wanted.test(
            new Reference(
                reader.readClass(item, buffer),
                reader.readUTF8(signature, buffer),
                reader.readUTF8(signature + 2, buffer)))) {
          return true;
        }
      }
    }
    return false;
  }

  List<Method> methods() {
    List<Method> known = methods;
    if (known == null) {
      List<Method> all = new ArrayList<>();
      reader.accept(
          new ClassVisitor(Opcodes.ASM9) {
            @Override
            public @Nullable MethodVisitor visitMethod(
                int access,
                String method,
                String descriptor,
                String signature,
                String @Nullable [] exceptions) {
              all.add(
                  new Method(
                      ClassFile.this,
                      access,
                      method,
                      descriptor,
                      exceptions == null ? List.of() : List.of(exceptions)));
              return null;
            }
          },
          ClassReader.SKIP_CODE);
      known = all;
      methods = all;
    }
    return known;
  }

  /** Returns the code of its methods, in the order of {@link #methods}. */
  List<MethodCode> code() {
    List<MethodCode> known = code;
    if (known == null) {
      known = MethodCode.allOf(this);
      code = known;
    }
    return known;
  }

  Optional<MethodCode> codeOf(Method method) {
    return code().stream()
        .filter(
            each ->
                each.method.name.equals(method.name)
                    && each.method.descriptor.equals(method.descriptor))
        .findFirst();
  }

  /** Returns this class and all above it, superclasses before interfaces. */
  Stream<ClassFile> withSupertypes() {
    return Stream.concat(
        Stream.of(this),
        Stream.concat(Stream.ofNullable(reader.getSuperName()), Stream.of(reader.getInterfaces()))
            .flatMap(above -> finder.find(above).stream())
            .flatMap(ClassFile::withSupertypes));
  }

  boolean isSubtypeOf(String type, String above) {
    return finder.find(type).stream()
        .flatMap(ClassFile::withSupertypes)
        .anyMatch(each -> each.name.equals(above));
  }

  /** Finds a method that this class calls, as the JVM would. */
  Optional<Method> resolve(Reference called) {
    return finder.find(called.owner).stream()
        .flatMap(ClassFile::withSupertypes)
        .flatMap(type -> type.methods().stream())
        .filter(
            method ->
                method.name.equals(called.name) && method.descriptor.equals(called.descriptor))
        .findFirst();
  }

  static boolean isOfJdk(String name) {
    return name.startsWith("java/")
        || name.startsWith("javax/")
        || name.startsWith("jdk/")
        || name.startsWith("sun/");
  }
}
