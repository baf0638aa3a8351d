package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.stack.AllocationStack;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Weaves the hooks into their classes, and keeps track of those that did not fit. */
public final class Transformer implements ClassFileTransformer {

  private static final String LINKER = "jdk/internal/foreign/abi/";

  /** The JVM loads these few of the linker's classes as it starts, so they show no use of it. */
  private static final Set<String> LOADED_BY_EVERY_JVM =
      Set.of("NativeEntryPoint", "ABIDescriptor", "VMStorage", "UpcallLinker$CallRegs");

  private final Instrumentation instrumentation;

  /** By the simple name of their class, since every class that the JVM loads is looked up. */
  private final Map<String, List<Hook>> hooks = new ConcurrentHashMap<>();

  private final List<Awaited> awaited = new CopyOnWriteArrayList<>();
  private final Map<Hook, String> jdkProblems = new ConcurrentHashMap<>();
  private final CopyOnWriteArrayList<String> libraryProblems = new CopyOnWriteArrayList<>();
  private final Set<String> wovenMethods = ConcurrentHashMap.newKeySet();

  /** Hooks that are not even made until their library turns up. */
  public interface Awaited {
    /** Tells by its internal name whether a class is of the library. */
    boolean isMetIn(String className);

    List<Hook> hooks();
  }

  public Transformer(Instrumentation instrumentation) {
    this.instrumentation = instrumentation;
    select("");
    instrumentation.addTransformer(this, true);
  }

  /** Waits for a library. One that is loaded already is noticed by the next {@link #add}. */
  public void await(Awaited library) {
    awaited.add(library);
  }

  /** Weaves hooks into the classes that are loaded, and from now on into those that will be. */
  public synchronized void add(List<Hook> added) throws UnmodifiableClassException {
    // A class that is first needed inside a transformer is never shown to one. So load them now.
    for (Hook hook : added) {
      if (hook.library == null && hook.loadsClass) {
        load(hook);
      }
    }
    register(added);
    Set<Hook> isNew = new HashSet<>(added);
    List<Class<?>> loaded = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      List<Hook> wanted = type.isArray() ? List.of() : select(type.getName().replace('.', '/'));
      for (int i = 0; i < wanted.size(); i++) {
        if (isNew.contains(wanted.get(i)) || wanted.get(i).wasAwaited) {
          loaded.add(type);
          break;
        }
      }
    }
    retransform(loaded);
  }

  /**
   * The JVM refuses them all if one class has failed to link or to initialize, as a library's probe
   * of the JDK may. Such a class never runs, and so needs no hook.
   */
  private void retransform(List<Class<?>> types) throws UnmodifiableClassException {
    try {
      instrumentation.retransformClasses(types.toArray(new Class<?>[0]));
    } catch (InternalError refused) {
      if (!String.valueOf(refused.getMessage()).endsWith("invalid class")) {
        throw refused;
      }
      for (int i = 0; types.size() > 1 && i < types.size(); i++) {
        retransform(List.of(types.get(i)));
      }
    }
  }

  private void register(List<Hook> added) {
    synchronized (hooks) {
      for (Hook hook : added) {
        String key = simpleName(hook.type);
        List<Hook> all = new ArrayList<>(hooks.getOrDefault(key, List.of()));
        all.add(hook);
        hooks.put(key, all);
      }
    }
  }

  private static String simpleName(String className) {
    return className.substring(className.lastIndexOf('/') + 1);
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

  /**
   * Tells whether a class of this internal name has been loaded, and has a hook in a method of this
   * name.
   */
  public boolean hasWoven(String type, String method) {
    return wovenMethods.contains(type + "." + method);
  }

  /** Tells whether a class or one of its superclasses has a hook in a method of this name. */
  public boolean hasWoven(Class<?> type, String method) {
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      if (hasWoven(at.getName().replace('.', '/'), method)) {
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
    List<Hook> wanted = name == null ? List.of() : select(name);
    if (name == null || wanted.isEmpty()) {
      return null;
    }
    Map<Hook, String> misfits = new LinkedHashMap<>();
    byte[] rewritten = weave(name, classFile, wanted, misfits);
    for (Map.Entry<Hook, String> misfit : misfits.entrySet()) {
      Function<String, Signal> fence = misfit.getKey().fence;
      if (fence != null) {
        // Half of an allocator's hooks could be worse than none.
        wanted.removeIf(hook -> hook.fence != null);
        wanted.add(
            Hook.library(requireNonNull(misfit.getKey().library), name)
                .signalOnEntry(fence.apply(misfit.getValue()))
                .optional());
        misfits.clear();
        rewritten = weave(name, classFile, wanted, misfits);
        break;
      }
    }
    for (Map.Entry<Hook, String> misfit : misfits.entrySet()) {
      problem(misfit.getKey(), misfit.getValue());
    }
    return rewritten;
  }

  private List<Hook> select(String className) {
    if (!className.startsWith("java/")
        && !className.startsWith("jdk/")
        && !className.startsWith("sun/")) {
      meetLibraries(className);
    } else if (className.startsWith(LINKER)
        && !LOADED_BY_EVERY_JVM.contains(className.substring(LINKER.length()))) {
      AllocationStack.expectUpcalls();
    }
    List<Hook> named = hooks.get(simpleName(className));
    if (named == null) {
      return List.of();
    }
    List<Hook> wanted = new ArrayList<>();
    for (Hook hook : named) {
      if (hook.covers(className)) {
        wanted.add(hook);
      }
    }
    return wanted;
  }

  @SuppressWarnings("ModifyCollectionInEnhancedForLoop") // It is copied on write.
  private void meetLibraries(String className) {
    for (Awaited library : awaited) {
      if (library.isMetIn(className)) {
        // Making them loads classes, which must not happen under a lock that class loading takes.
        List<Hook> made = library.hooks();
        for (Hook hook : made) {
          hook.wasAwaited = true;
        }
        synchronized (hooks) {
          if (awaited.contains(library)) {
            register(made);
            awaited.remove(library);
          }
        }
      }
    }
  }

  private byte @Nullable [] weave(
      String type, byte[] classFile, List<Hook> wanted, Map<Hook, String> misfits) {
    String name = type.replace('/', '.');
    try {
      ClassRewriter rewriter = new ClassRewriter(classFile, wanted);
      byte[] rewritten = rewriter.rewrite();
      for (Hook hook : wanted) {

        List<String> methods = rewriter.wovenBy(hook);
        for (String method : methods) {
          wovenMethods.add(type + "." + method);
        }
        if (hook.required && methods.isEmpty()) {
          misfits.put(
              hook,
              name + " lacks the expected " + Objects.requireNonNullElse(hook.method, "methods"));
        }
      }
      return rewritten;
    } catch (RuntimeException | LinkageError e) {
      // The JVM would swallow this, and tests would pass unwatched.
      for (Hook hook : wanted) {
        misfits.put(hook, name + " could not be rewritten (" + e + ")");
      }
      return null;
    }
  }

  private void problem(Hook hook, String what) {
    if (hook.library == null) {
      jdkProblems.put(hook, what);
    } else {
      addProblem(hook.library, what);
    }
  }
}
