package dev.tinyheap.agent.weave;

import dev.tinyheap.agent.Agent;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Weaves the hooks into their classes, and keeps track of those that did not fit. */
public final class Transformer implements ClassFileTransformer {
  private static final int VERSION_BYTE = 7;
  private static final byte JAVA_25 = 69;

  private final List<Hook> hooks = new ArrayList<>();
  private final List<String> jdkProblems = new CopyOnWriteArrayList<>();
  private final CopyOnWriteArrayList<String> libraryProblems = new CopyOnWriteArrayList<>();
  private final Set<String> wovenMethods = ConcurrentHashMap.newKeySet();

  public Transformer(List<List<Hook>> groups) {
    groups.forEach(hooks::addAll);
  }

  public void install(Instrumentation instrumentation)
      throws ClassNotFoundException, UnmodifiableClassException {
    // A class that is first needed inside a transformer is never shown to one. So load them now.
    for (Hook hook : hooks) {
      if (hook.library() == null) {
        Class.forName(hook.type().replace('/', '.'), false, ClassLoader.getPlatformClassLoader());
      }
    }
    hooksFor("");
    instrumentation.addTransformer(this, true);
    List<Class<?>> loaded = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      if (!type.isArray() && !hooksFor(type.getName().replace('.', '/')).isEmpty()) {
        loaded.add(type);
      }
    }
    instrumentation.retransformClasses(loaded.toArray(new Class<?>[0]));
    if (!jdkProblems.isEmpty()) {
      throw Agent.unsupported(String.join("; ", jdkProblems));
    }
  }

  public List<String> problems() {
    return List.copyOf(libraryProblems);
  }

  public void addProblem(String library, String what) {
    libraryProblems.addIfAbsent(library + ": " + what);
  }

  /** Tells whether a class or one of its superclasses has a hook in a method of this name. */
  public boolean hasWoven(Class<?> type, String method) {
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      if (wovenMethods.contains(at.getName().replace('.', '/') + "." + method)) {
        return true;
      }
    }
    return false;
  }

  @Override
  public byte @Nullable [] transform(
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> redefined,
      @Nullable ProtectionDomain domain,
      byte[] classFile) {
    List<Hook> wanted = name == null ? List.of() : hooksFor(name);
    if (name == null || wanted.isEmpty()) {
      return null;
    }
    try {
      return weave(name, classFile, wanted);
    } catch (RuntimeException | LinkageError e) {
      // The JVM would swallow this, and tests would pass unwatched.
      problem(wanted.get(0), name.replace('/', '.') + " could not be rewritten (" + e + ")");
      return null;
    }
  }

  private List<Hook> hooksFor(String className) {
    List<Hook> wanted = new ArrayList<>(0);
    for (Hook hook : hooks) {
      if (hook.covers(className)) {
        wanted.add(hook);
      }
    }
    return wanted;
  }

  private byte[] weave(String type, byte[] classFile, List<Hook> wanted) {
    ClassReader reader = reader(classFile);
    ClassWriter writer = new ClassWriter(reader, 0);
    Map<Weaver, Hook> weavers = new HashMap<>();
    reader.accept(
        new ClassVisitor(Opcodes.ASM9, writer) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
            for (Hook hook : wanted) {
              if ((access & Opcodes.ACC_BRIDGE) == 0 && hook.covers(name, descriptor)) {
                Weaver weaver = hook.weaver().get().into(out, type, access, name, descriptor);
                weavers.put(weaver, hook);
                out = weaver;
              }
            }
            return out;
          }
        },
        0);
    Set<Hook> met = Collections.newSetFromMap(new IdentityHashMap<>());
    for (Map.Entry<Weaver, Hook> entry : weavers.entrySet()) {
      if (entry.getKey().wove) {
        met.add(entry.getValue());
        wovenMethods.add(type + "." + entry.getKey().methodName);
      }
    }
    for (Hook hook : wanted) {
      if (hook.required() && !met.contains(hook)) {
        problem(
            hook,
            type.replace('/', '.')
                + " lacks the expected "
                + Objects.requireNonNullElse(hook.method(), "methods"));
      }
    }
    return writer.toByteArray();
  }

  /** ASM refuses class files newer than itself, but only as it opens them. The self-test judges. */
  private static ClassReader reader(byte[] classFile) {
    byte[] copy = classFile.clone();
    copy[VERSION_BYTE] = (byte) Math.min(JAVA_25, classFile[VERSION_BYTE]);
    ClassReader reader = new ClassReader(copy);
    copy[VERSION_BYTE] = classFile[VERSION_BYTE];
    return reader;
  }

  private void problem(Hook hook, String what) {
    if (hook.library() == null) {
      jdkProblems.add(what);
    } else {
      addProblem(hook.library(), what);
    }
  }
}
