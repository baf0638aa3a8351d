package dev.tinyheap.agent.spi;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Calls the public methods of classes that we cannot name. What they throw comes out as it is. */
public final class PublicMethods extends ClassValue<Map<String, List<Method>>> {
  private static final PublicMethods BY_CLASS = new PublicMethods();

  private PublicMethods() {}

  /**
   * Calls the method that takes these arguments, of which none may be null. A static one has no
   * target.
   */
  public static @Nullable Object call(
      Class<?> type, @Nullable Object target, String name, Object... arguments) {
    for (Method method : BY_CLASS.get(type).getOrDefault(name, List.of())) {
      if (takes(method, arguments)) {
        try {
          return method.invoke(target, arguments);
        } catch (InvocationTargetException e) {
          throw Rethrow.unchecked(requireNonNull(e.getCause()));
        } catch (IllegalAccessException e) {
          throw new LinkageError(e.getMessage(), e);
        }
      }
    }
    throw new NoSuchMethodError(type.getName() + "." + name);
  }

  public static Object value(
      Class<?> type, @Nullable Object target, String name, Object... arguments) {
    return requireNonNull(call(type, target, name, arguments));
  }

  private static boolean takes(Method method, Object[] arguments) {
    Class<?>[] types = method.getParameterTypes();
    boolean fits = types.length == arguments.length;
    for (int i = 0; fits && i < types.length; i++) {
      Object argument = arguments[i];
      fits =
          types[i].isPrimitive()
              ? argument instanceof Number || argument instanceof Boolean
              : types[i].isInstance(argument);
    }
    return fits;
  }

  @Override
  protected Map<String, List<Method>> computeValue(Class<?> type) {
    return Arrays.stream(type.getMethods()).collect(Collectors.groupingBy(Method::getName));
  }
}
