package dev.tinyheap.agent.weave;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/** Weaves the hooks into their classes, and keeps track of those that did not fit. */
public final class Transformer implements ClassFileTransformer {

  private final Instrumentation instrumentation;
  private volatile List<Hook> hooks = List.of();
  private final Map<Hook, String> jdkProblems = new ConcurrentHashMap<>();
  private final CopyOnWriteArrayList<String> libraryProblems = new CopyOnWriteArrayList<>();
  private final Set<String> wovenMethods = ConcurrentHashMap.newKeySet();

  public Transformer(Instrumentation instrumentation) {
    this.instrumentation = instrumentation;
    select(hooks, "");
    instrumentation.addTransformer(this, true);
  }

  /** Weaves hooks into the classes that are loaded, and from now on into those that will be. */
  public synchronized void add(List<Hook> added) throws UnmodifiableClassException {
    // A class that is first needed inside a transformer is never shown to one. So load them now.
    for (Hook hook : added) {
      if (hook.library == null) {
        load(hook);
      }
    }
    List<Hook> all = new ArrayList<>(hooks);
    all.addAll(added);
    hooks = all;
    List<Class<?>> loaded = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      if (!type.isArray() && !select(added, type.getName().replace('.', '/')).isEmpty()) {
        loaded.add(type);
      }
    }
    instrumentation.retransformClasses(loaded.toArray(new Class<?>[0]));
  }

  /** Says how a class of the JDK was not as one of these hooks expects, if one was not. */
  public @Nullable String misfitAmong(List<Hook> some) {
    for (Hook hook : some) {
      String misfit = jdkProblems.get(hook);
      if (misfit != null) {
        return misfit;
      }
    }
    return null;
  }

  private void load(Hook hook) {
    try {
      Class.forName(hook.type.replace('/', '.'), false, ClassLoader.getPlatformClassLoader());
    } catch (ClassNotFoundException e) {
      if (hook.required) {
        problem(hook, "there is no " + hook.type.replace('/', '.'));
      }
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
    List<Hook> wanted = name == null ? List.of() : select(hooks, name);
    if (name == null || wanted.isEmpty()) {
      return null;
    }
    try {
      return weave(name, classFile, wanted);
    } catch (RuntimeException | LinkageError e) {
      // The JVM would swallow this, and tests would pass unwatched.
      for (Hook hook : wanted) {
        problem(hook, name.replace('/', '.') + " could not be rewritten (" + e + ")");
      }
      return null;
    }
  }

  private static List<Hook> select(List<Hook> hooks, String className) {
    List<Hook> wanted = new ArrayList<>(0);
    for (Hook hook : hooks) {
      if (hook.covers(className)) {
        wanted.add(hook);
      }
    }
    return wanted;
  }

  private byte[] weave(String type, byte[] classFile, List<Hook> wanted) {
    ClassRewriter rewriter = new ClassRewriter(classFile, wanted);
    byte[] rewritten = rewriter.rewrite();
    for (Hook hook : wanted) {
      List<String> methods = rewriter.wovenBy(hook);
      for (String method : methods) {
        wovenMethods.add(type + "." + method);
      }
      if (hook.required && methods.isEmpty()) {
        problem(
            hook,
            type.replace('/', '.')
                + " lacks the expected "
                + Objects.requireNonNullElse(hook.method, "methods"));
      }
    }
    return rewritten;
  }

  private void problem(Hook hook, String what) {
    if (hook.library == null) {
      jdkProblems.put(hook, what);
    } else {
      addProblem(hook.library, what);
    }
  }
}
