package dev.tinyheap.agent.weave;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodTooLargeException;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/** Weaves hooks into one class file. */
public final class ClassRewriter extends ClassVisitor {
  private static final int VERSION_BYTE = 7;
  private static final byte JAVA_25 = 69;

  private final ClassReader reader;
  private final List<Hook> hooks;
  private final Set<String> mockable;
  private final Map<Weaver, Hook> weavers = new HashMap<>();

  /** By name and descriptor; only filled for a class that has an interceptor. */
  private final Map<String, Integer> localCounts = new HashMap<>();

  ClassRewriter(byte[] classFile, List<Hook> hooks) {
    super(Opcodes.ASM9);
    this.reader = reader(classFile);
    this.hooks = hooks;
    this.mockable = MockPrologue.methodsIn(classFile, reader);
  }

  byte[] rewrite() {
    boolean intercepted = false;
    for (Hook hook : hooks) {
      intercepted |= hook.interceptor != null;
    }
    if (intercepted) {
      reader.accept(new LocalCounter(), ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
    }
    ClassWriter writer = new ClassWriter(reader, 0);
    cv = writer;
    reader.accept(this, intercepted ? ClassReader.EXPAND_FRAMES : 0);
    return writer.toByteArray();
  }

  /** Returns the names of the methods into which a hook has written. */
  List<String> wovenBy(Hook hook) {
    List<String> names = new ArrayList<>();
    for (Map.Entry<Weaver, Hook> entry : weavers.entrySet()) {
      if (entry.getValue() == hook && entry.getKey().wove) {
        names.add(entry.getKey().method().name());
      }
    }
    return names;
  }

  @Override
  public @Nullable MethodVisitor visitMethod(
      int access, String name, String descriptor, String signature, String[] exceptions) {
    for (Hook hook : hooks) {
      if (hook.replacesNative
          && (access & Opcodes.ACC_NATIVE) != 0
          && hook.covers(name, descriptor)) {
        int locals = Type.getArgumentsAndReturnSizes(descriptor) >> 2;
        localCounts.put(name + descriptor, locals);
        MethodVisitor body =
            weave(access & ~Opcodes.ACC_NATIVE, name, descriptor, signature, exceptions);
        body.visitCode();
        body.visitInsn(Opcodes.ACONST_NULL); // Never reached: the interceptor answers.
        body.visitInsn(Opcodes.ATHROW);
        body.visitMaxs(1, locals);
        body.visitEnd();
        return null;
      }
    }
    return weave(access, name, descriptor, signature, exceptions);
  }

  private MethodVisitor weave(
      int access, String name, String descriptor, String signature, String[] exceptions) {
    MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
    boolean hasPrologue = !mockable.isEmpty() && mockable.contains(name + descriptor);
    List<Weaver> chain = new ArrayList<>(0);
    for (int i = 0; i < hooks.size(); i++) {
      Hook hook = hooks.get(i);
      if ((access & Opcodes.ACC_BRIDGE) == 0 && hook.covers(name, descriptor)) {
        // Each weaver sees what the later ones wrote, so its local must lie above theirs.
        int spare =
            hook.interceptor == null
                ? -1
                : localCounts.getOrDefault(name + descriptor, 0) + hooks.size() - 1 - i;
        Weaver weaver = hook.newWeaver();
        weaver.into(
            out,
            new WovenMethod(reader.getClassName(), access, name, descriptor, spare),
            hasPrologue);
        chain.add(weaver);
        weavers.put(weaver, hook);
        out = weaver;
      }
    }
    if (!hasPrologue) {
      return out;
    }
    boolean hasFrames = reader.readUnsignedShort(VERSION_BYTE - 1) >= Opcodes.V1_6;
    return new MockPrologue(out, hasFrames, () -> chain.forEach(Weaver::begin));
  }

  /** ASM refuses class files newer than itself, but only as it opens them. The self-test judges. */
  public static ClassReader reader(byte[] classFile) {
    byte[] copy = classFile.clone();
    copy[VERSION_BYTE] = (byte) Math.min(JAVA_25, classFile[VERSION_BYTE]);
    ClassReader reader = new ClassReader(copy);
    copy[VERSION_BYTE] = classFile[VERSION_BYTE];
    return reader;
  }

  /**
   * Weaves again without each method that has grown too large for the JVM, so that it does not take
   * the rest of its class with it. {@code weave} is given the name plus descriptor of each.
   */
  public static byte[] sparingLargeMethods(
      Function<Set<String>, byte[]> weave, Consumer<Throwable> spared) {
    Set<String> tooLarge = new HashSet<>();
    while (true) {
      try {
        return weave.apply(tooLarge);
      } catch (MethodTooLargeException e) {
        if (!tooLarge.add(e.getMethodName() + e.getDescriptor())) {
          throw e;
        }
        spared.accept(e);
      }
    }
  }

  private final class LocalCounter extends ClassVisitor {
    LocalCounter() {
      super(Opcodes.ASM9);
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      return new MethodVisitor(Opcodes.ASM9) {
        @Override
        public void visitMaxs(int maxStack, int maxLocals) {
          localCounts.put(name + descriptor, maxLocals);
        }
      };
    }
  }
}
