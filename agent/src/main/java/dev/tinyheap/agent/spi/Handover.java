package dev.tinyheap.agent.spi;

import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Tells whether a library hands an object that it is making to its caller, or keeps it. */
final class Handover {
  private final String library;
  private final Object handle;
  private final Set<Class<?>> seen = new HashSet<>();

  private Handover(String library, Object handle) {
    this.library = library;
    this.handle = handle;
  }

  /**
   * Tells whether the call that entered the library constructs this object, or can give it out.
   *
   * @param base the library's class of such objects
   */
  static boolean reachesCaller(Object handle, Class<?> base) {
    List<StackFrame> inside = Callers.withinLibraryOf(base.getName());
    if (inside.isEmpty()) {
      return true;
    }
    StackFrame entry = inside.get(inside.size() - 1);
    // Native code calls JavaCPP's init for the constructor of a class from another jar.
    if (entry.getMethodName().equals("<init>") || entry.getMethodName().equals("init")) {
      return entry.getDeclaringClass().isInstance(handle);
    }
    try {
      Method method =
          entry
              .getDeclaringClass()
              .getDeclaredMethod(entry.getMethodName(), entry.getMethodType().parameterArray());
      return new Handover(base.getName(), handle).isMadeBy(method);
    } catch (NoSuchMethodException | TypeNotPresentException | LinkageError unknown) {
      return false;
    }
  }

  /** A method gives objects out in its result, and in the collections that it fills. */
  private boolean isMadeBy(Method method) {
    boolean given =
        method.getReturnType().isInstance(handle) || leadsToHandle(method.getGenericReturnType());
    for (int i = 0; !given && i < method.getParameterCount(); i++) {
      given =
          Collection.class.isAssignableFrom(method.getParameterTypes()[i])
              && leadsToHandle(method.getGenericParameterTypes()[i]);
    }
    return given;
  }

  private boolean leadsToHandle(Type type) {
    if (type instanceof ParameterizedType generic) {
      return leadsToHandle(generic.getRawType())
          || Arrays.stream(generic.getActualTypeArguments()).anyMatch(this::leadsToHandle);
    }
    if (!(type instanceof Class<?> plain) || plain == Object.class || !seen.add(plain)) {
      return false;
    }
    if (plain.isArray()) {
      return leadsToHandle(plain.getComponentType());
    }
    // What can be closed answers for what it holds.
    return plain.isInstance(handle)
        || (Callers.isInLibraryOf(library, plain)
            && !AutoCloseable.class.isAssignableFrom(plain)
            && shownBy(plain).stream().anyMatch(this::leadsToHandle));
  }

  /** Returns the types of a class's public fields and getters. */
  private static List<Type> shownBy(Class<?> type) {
    List<Type> shown = new ArrayList<>();
    for (Field field : type.getFields()) {
      if (!Modifier.isStatic(field.getModifiers())) {
        shown.add(field.getGenericType());
      }
    }
    for (Method method : type.getMethods()) {
      if (!Modifier.isStatic(method.getModifiers()) && method.getParameterCount() == 0) {
        shown.add(method.getGenericReturnType());
      }
    }
    return shown;
  }
}
