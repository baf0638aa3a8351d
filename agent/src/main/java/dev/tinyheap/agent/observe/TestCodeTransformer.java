package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.ClassRewriter;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.WovenMethod;
import java.io.IOException;
import java.io.InputStream;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.BiPredicate;
import java.util.function.Predicate;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/** Weaves a {@link TestCodeWeaver} into each method of the classes that are test code. */
final class TestCodeTransformer implements ClassFileTransformer {
  private final Signal received;
  private final Set<String> woven = ConcurrentHashMap.newKeySet();
  private final Map<String, Boolean> publicTypes = new ConcurrentHashMap<>();
  private volatile BiPredicate<String, ProtectionDomain> isTestCode = (name, domain) -> false;

  private final BiConsumer<String, Throwable> failures;

  TestCodeTransformer(Signal received, BiConsumer<String, Throwable> failures) {
    this.failures = failures;
    this.received = received;
  }

  /** Sets which classes are test code, and returns the loaded ones that are still to be woven. */
  List<Class<?>> choose(
      BiPredicate<String, ProtectionDomain> next, Instrumentation instrumentation) {
    isTestCode = next;
    List<Class<?>> changed = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      if (type.getClassLoader() != null
          && !woven.contains(type.getName())
          && instrumentation.isModifiableClass(type)
          && next.test(type.getName(), type.getProtectionDomain())) {
        changed.add(type);
      }
    }
    return changed;
  }

  boolean hasWoven(String className) {
    return woven.contains(className);
  }

  @Override
  public byte @Nullable [] transform(
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> redefined,
      @Nullable ProtectionDomain domain,
      byte[] classFile) {
    if (loader == null
        || name == null
        || domain == null
        || !isTestCode.test(name.replace('/', '.'), domain)) {
      return null;
    }
    woven.add(name.replace('/', '.'));
    try {
      // What a spared method holds goes unseen, but only a library's own drop is ever a finding.
      return ClassRewriter.sparingLargeMethods(
          spared -> weave(classFile, spared, type -> isPublic(type, loader)),
          tooLarge -> failures.accept(name, tooLarge));
    } catch (RuntimeException | LinkageError e) {
      failures.accept(name, e);
      return null;
    }
  }

  /**
   * A plain call may have types that its caller cannot access, or that are absent. A handle may
   * not.
   */
  private static boolean mayName(String descriptor, String caller, Predicate<String> isPublic) {
    return Stream.concat(
            Arrays.stream(Type.getArgumentTypes(descriptor)),
            Stream.of(Type.getReturnType(descriptor)))
        .map(type -> type.getSort() == Type.ARRAY ? type.getElementType() : type)
        .filter(type -> type.getSort() == Type.OBJECT)
        .map(Type::getInternalName)
        .allMatch(
            type ->
                type.startsWith("java/")
                    || packageOf(type).equals(packageOf(caller))
                    || isPublic.test(type));
  }

  private static String packageOf(String type) {
    return type.substring(0, type.lastIndexOf('/') + 1);
  }

  /** Reads the class file, since a class that is loaded from here would not be transformed. */
  private boolean isPublic(String type, ClassLoader loader) {
    Boolean known = publicTypes.get(type);
    if (known == null) {
      try (InputStream in = loader.getResourceAsStream(type + ".class")) {
        known =
            in != null
                && (ClassRewriter.reader(in.readAllBytes()).getAccess() & Opcodes.ACC_PUBLIC) != 0;
      } catch (IOException unreadable) {
        known = false;
      }
      publicTypes.put(type, known);
    }
    return known;
  }

  private byte[] weave(byte[] classFile, Set<String> spared, Predicate<String> isPublic) {
    ClassReader reader = ClassRewriter.reader(classFile);
    ClassWriter writer = new ClassWriter(reader, 0);
    reader.accept(
        new ClassVisitor(Opcodes.ASM9, writer) {
          private boolean hasIndy;

          @Override
          public void visit(
              int version,
              int access,
              String name,
              String signature,
              String superName,
              String[] interfaces) {
            // Version 51 brought invokedynamic. A class of version 50 has the frames that it needs.
            int major = version & 0xFFFF;
            hasIndy = major >= Opcodes.V1_6;
            super.visit(
                major == Opcodes.V1_6 ? Opcodes.V1_7 : version,
                access,
                name,
                signature,
                superName,
                interfaces);
          }

          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
            WovenMethod method =
                new WovenMethod(reader.getClassName(), access, name, descriptor, -1);
            return spared.contains(name + descriptor)
                ? out
                : new TestCodeWeaver(
                    out,
                    method,
                    received,
                    call -> hasIndy && mayName(call, method.owner(), isPublic));
          }
        },
        0);
    return writer.toByteArray();
  }
}
