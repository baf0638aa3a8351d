package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.ClassRewriter;
import dev.tinyheap.agent.weave.WovenMethod;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.BiPredicate;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodTooLargeException;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Weaves a {@link TestCodeWeaver} into each method of the classes that are test code. */
final class TestCodeTransformer implements ClassFileTransformer {
  private final TestCodeSignals signals;
  private final Set<Class<?>> woven = Collections.newSetFromMap(new WeakHashMap<>());
  private volatile BiPredicate<String, ProtectionDomain> isTestCode = (name, domain) -> false;

  TestCodeTransformer(TestCodeSignals signals) {
    this.signals = signals;
  }

  /** Sets which classes are test code, and returns the loaded ones for which that is news. */
  List<Class<?>> choose(
      BiPredicate<String, ProtectionDomain> next, Instrumentation instrumentation) {
    isTestCode = next;
    List<Class<?>> changed = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      if (type.getClassLoader() != null
          && instrumentation.isModifiableClass(type)
          && (next.test(type.getName(), type.getProtectionDomain())
              ? woven.add(type)
              : woven.remove(type))) {
        changed.add(type);
      }
    }
    return changed;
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
    Set<String> tooLarge = new HashSet<>();
    while (true) {
      try {
        return weave(classFile, tooLarge);
      } catch (MethodTooLargeException e) {
        // What such a method holds goes unseen. A block that it got from an earlier call is safe.
        if (!tooLarge.add(e.getMethodName())) {
          return null;
        }
      }
    }
  }

  private byte[] weave(byte[] classFile, Set<String> spared) {
    ClassReader reader = ClassRewriter.reader(classFile);
    ClassWriter writer = new ClassWriter(reader, 0);
    String type = reader.getClassName().replace('/', '.');
    reader.accept(
        new ClassVisitor(Opcodes.ASM9, writer) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
            return spared.contains(name)
                ? out
                : new TestCodeWeaver(
                    out, new WovenMethod(type, access, name, descriptor, -1), signals);
          }
        },
        0);
    return writer.toByteArray();
  }
}
