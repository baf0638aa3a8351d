package dev.tinyheap.adapter.common;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.core.finding.Throwables;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Calls methods of a framework that are not public, or whose class moves between its versions. */
public final class Members {
  private Members() {}

  /** Calls the first method of this name that takes these arguments. Void and null give true. */
  public static Object call(Object target, String name, Object... arguments) {
    Method method = find(target.getClass(), name, arguments);
    if (method == null) {
      throw new IllegalStateException(
          "TinyHeap does not know this version of "
              + target.getClass().getName()
              + ": it lacks the method "
              + name
              + ".");
    }
    if (!method.trySetAccessible()) {
      Agent.openPackage(method.getDeclaringClass(), Members.class.getModule());
      method.setAccessible(true);
    }
    try {
      return Objects.requireNonNullElse(method.invoke(target, arguments), true);
    } catch (InvocationTargetException e) {
      throw Throwables.rethrow(e.getTargetException());
    } catch (IllegalAccessException e) {
      throw new IllegalStateException(e);
    }
  }

  private static @Nullable Method find(Class<?> type, String name, Object[] arguments) {
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      for (Method method : at.getDeclaredMethods()) {
        if (method.getName().equals(name) && takes(method.getParameterTypes(), arguments)) {
          return method;
        }
      }
    }
    return null;
  }

  private static boolean takes(Class<?>[] types, Object[] arguments) {
    boolean fit = types.length == arguments.length;
    for (int i = 0; fit && i < types.length; i++) {
      fit = types[i].isInstance(arguments[i]);
    }
    return fit;
  }
}
