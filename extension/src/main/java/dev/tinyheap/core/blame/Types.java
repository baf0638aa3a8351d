package dev.tinyheap.core.blame;

import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Looks up what a frame refers to, without initializing a class. */
final class Types {
  private Types() {}

  static Optional<Class<?>> named(String name, StackFrame user) {
    try {
      return Optional.of(Class.forName(name, false, user.getDeclaringClass().getClassLoader()));
    } catch (ClassNotFoundException | LinkageError absent) {
      return Optional.empty();
    }
  }

  static Stream<Type> instanceFieldsOf(Class<?> type) {
    return Stream.<Class<?>>iterate(type, Objects::nonNull, Class::getSuperclass)
        .flatMap(each -> Arrays.stream(each.getDeclaredFields()))
        .filter(field -> !Modifier.isStatic(field.getModifiers()))
        .map(Field::getGenericType);
  }

  /** Tests a type's own class, and those of its elements, type arguments or bound. */
  static boolean mentions(Type type, Predicate<Class<?>> wanted) {
    if (type instanceof ParameterizedType generic) {
      return Stream.concat(
              Stream.of(generic.getRawType()), Arrays.stream(generic.getActualTypeArguments()))
          .anyMatch(each -> mentions(each, wanted));
    }
    if (type instanceof TypeVariable<?> variable) {
      return variable.getBounds()[0] instanceof Class<?> bound && mentions(bound, wanted);
    }
    return type instanceof Class<?> plain
        && (plain.isArray() ? mentions(plain.getComponentType(), wanted) : wanted.test(plain));
  }

  /** Returns the frame's method, with its bridges, or nothing for a constructor. */
  static Stream<Method> methodOf(StackFrame frame) {
    return Arrays.stream(frame.getDeclaringClass().getDeclaredMethods())
        .filter(method -> method.getName().equals(frame.getMethodName()))
        .filter(
            method ->
                Arrays.equals(method.getParameterTypes(), frame.getMethodType().parameterArray()));
  }
}
