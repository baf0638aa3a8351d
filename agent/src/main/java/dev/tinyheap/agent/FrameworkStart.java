package dev.tinyheap.agent;

import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;

/** Finds the adapters that can link to a test framework, and tells them that it has started. */
public final class FrameworkStart {
  private static final String ADAPTERS = "dev.tinyheap.adapter.Adapters";
  private static final Set<Class<?>> STARTED = Collections.newSetFromMap(new WeakHashMap<>());
  private static final List<ClassLoader> COPIES = new ArrayList<>();

  /** The code that {@link FrameworkTrigger} has written calls this. */
  public FrameworkStart(Class<?> framework) throws Throwable {
    synchronized (STARTED) {
      if (!STARTED.contains(framework)) {
        start(framework);
        STARTED.add(framework);
      }
    }
  }

  private static void start(Class<?> framework) throws Throwable {
    ClassLoader own = FrameworkStart.class.getClassLoader();
    Class<?> adapters = find(ADAPTERS, framework.getClassLoader());
    boolean copied = adapters == null || !sees(adapters.getClassLoader(), framework);
    if (copied) {
      // The agent's jar alone has no adapters.
      adapters = find(ADAPTERS, own) == null ? null : find(ADAPTERS, copyThatSees(framework));
    }
    try {
      if (adapters != null) {
        adapters
            .getMethod("frameworkStarts", Class.class, boolean.class)
            .invoke(null, framework, copied);
      }
    } catch (InvocationTargetException e) {
      throw e.getTargetException();
    }
  }

  private static ClassLoader copyThatSees(Class<?> framework) {
    for (ClassLoader copy : COPIES) {
      if (sees(copy, framework)) {
        return copy;
      }
    }
    ClassLoader tests = Thread.currentThread().getContextClassLoader();
    ClassLoader copy = new Copy(sees(tests, framework) ? tests : framework.getClassLoader());
    COPIES.add(copy);
    return copy;
  }

  private static boolean sees(@Nullable ClassLoader loader, Class<?> type) {
    return find(type.getName(), loader) == type;
  }

  private static @Nullable Class<?> find(String name, @Nullable ClassLoader loader) {
    try {
      return Class.forName(name, false, loader);
    } catch (ClassNotFoundException absent) {
      return null;
    }
  }

  /** All of TinyHeap once more, below a framework that the system's class loader cannot see. */
  private static final class Copy extends URLClassLoader {
    static {
      registerAsParallelCapable();
    }

    Copy(@Nullable ClassLoader parent) {
      super(new URL[] {Copy.class.getProtectionDomain().getCodeSource().getLocation()}, parent);
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      if (!name.startsWith("dev.tinyheap.")
          || findResource(name.replace('.', '/') + ".class") == null) {
        return super.loadClass(name, resolve);
      }
      synchronized (getClassLoadingLock(name)) {
        Class<?> loaded = findLoadedClass(name);
        return loaded != null ? loaded : findClass(name);
      }
    }
  }
}
