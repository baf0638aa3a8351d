package dev.tinyheap.launcher;

import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.junit.platform.commons.JUnitException;
import org.junit.platform.engine.TestSource;
import org.junit.platform.engine.support.descriptor.ClassSource;
import org.junit.platform.engine.support.descriptor.MethodSource;

/** Calls the extension. It depends on this jar, so the way back is by reflection. */
final class Extension {
  private static final Map<String, Method> METHODS = methods();

  private Extension() {}

  static void watch(KnownEngine engine) {
    call("engineStarts", engine.id);
  }

  static void watchLibraries(String patterns) {
    call("watchLibraries", patterns);
  }

  static void passedOver(String why) {
    call("passedOver", why);
  }

  @SuppressWarnings("unchecked")
  static List<String> slips(Collection<String> names, boolean wholeSuite) {
    return call("slips", names, wholeSuite) instanceof List<?> found
        ? (List<String>) found
        : List.of();
  }

  @SuppressWarnings("unchecked")
  static List<String> names() {
    return call("names") instanceof List<?> found ? (List<String>) found : List.of();
  }

  static boolean isAnnotated(@Nullable TestSource source) {
    try {
      return source instanceof MethodSource method
          ? isAnnotated(method.getJavaClass()) || isAnnotated(method.getJavaMethod())
          : source instanceof ClassSource type && isAnnotated(type.getJavaClass());
    } catch (RuntimeException | LinkageError noSuchMethod) {
      return false; // An engine may name its tests as it likes.
    }
  }

  private static boolean isAnnotated(AnnotatedElement element) {
    return Objects.equals(call("isAnnotated", element), true);
  }

  private static @Nullable Object call(String name, Object... arguments) {
    try {
      Method method = METHODS.get(name);
      return method == null ? null : method.invoke(null, arguments);
    } catch (InvocationTargetException e) {
      Throwable thrown = e.getTargetException();
      throw new JUnitException(
          thrown instanceof AssertionError
              ? String.valueOf(thrown.getMessage())
              : "This is an error in TinyHeap itself, and not in your code: " + thrown,
          thrown);
    } catch (IllegalAccessException e) {
      throw new IllegalStateException(e);
    }
  }

  private static Map<String, Method> methods() {
    try {
      return Arrays.stream(Class.forName("dev.tinyheap.adapter.Adapters").getDeclaredMethods())
          .collect(Collectors.toMap(Method::getName, method -> method));
    } catch (ClassNotFoundException absent) {
      return Map.of();
    }
  }
}
