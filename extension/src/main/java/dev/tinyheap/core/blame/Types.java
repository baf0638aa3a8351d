package dev.tinyheap.core.blame;

import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Optional;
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

  /** Returns the frame's method, with its bridges, or nothing for a constructor. */
  static Stream<Method> methodOf(StackFrame frame) {
    return Arrays.stream(frame.getDeclaringClass().getDeclaredMethods())
        .filter(method -> method.getName().equals(frame.getMethodName()))
        .filter(
            method ->
                Arrays.equals(method.getParameterTypes(), frame.getMethodType().parameterArray()));
  }
}
