package dev.tinyheap.core.config;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The {@link TinyHeap} that the parameters describe, for tests that have none. */
public final class SuiteAnnotation {
  public static final TinyHeap DEFAULTS =
      requireNonNull(Defaults.class.getAnnotation(TinyHeap.class));

  @TinyHeap
  private interface Defaults {}

  private SuiteAnnotation() {}

  public static TinyHeap of(Parameters parameters) {
    Map<String, Object> given = new HashMap<>();
    if (parameters.sweeps()) {
      given.put("external", External.FAIL);
    }
    for (Method attribute : TinyHeap.class.getDeclaredMethods()) {
      String name = "tinyheap." + attribute.getName();
      // tinyheap.ignore is added to every test's patterns, annotated or not.
      if (!attribute.getName().equals("ignore")) {
        parameters
            .text(name)
            .ifPresent(
                text ->
                    given.put(
                        attribute.getName(),
                        parse(parameters, name, text, attribute.getReturnType())));
      }
    }
    return (TinyHeap)
        Proxy.newProxyInstance(
            TinyHeap.class.getClassLoader(),
            new Class<?>[] {TinyHeap.class},
            (proxy, method, arguments) ->
                given.containsKey(method.getName())
                    ? given.get(method.getName())
                    : method.invoke(DEFAULTS, arguments));
  }

  /** Returns the parameters that describe an annotation, for another JVM. */
  public static Map<String, String> asParameters(TinyHeap annotation) {
    Map<String, String> parameters = new HashMap<>();
    for (Method attribute : TinyHeap.class.getDeclaredMethods()) {
      try {
        Object value = attribute.invoke(annotation);
        parameters.put(
            "tinyheap." + attribute.getName(),
            value instanceof String[] items ? String.join(",", items) : value.toString());
      } catch (ReflectiveOperationException e) {
        throw new IllegalStateException(e);
      }
    }
    return parameters;
  }

  private static Object parse(Parameters parameters, String name, String text, Class<?> type) {
    if (type == boolean.class) {
      return parameters.isOn(name);
    }
    if (type == String[].class) {
      return Parameters.split(text).toArray(new String[0]);
    }
    if (type.isEnum()) {
      // The value may be written as in the annotation, with its type.
      Parameters bare =
          new Parameters(unused -> Optional.of(text.replace(type.getSimpleName() + ".", "")));
      List<String> names = Arrays.stream(type.getEnumConstants()).map(Object::toString).toList();
      return type.getEnumConstants()[
          names.indexOf(bare.choice(name, names.toArray(new String[0])))];
    }
    try {
      String digits = text.replace("_", "");
      if (type == double.class) {
        return Double.parseDouble(digits);
      }
      if (type == int.class) {
        return Integer.parseInt(digits);
      }
      return Long.parseLong(digits.replaceFirst("[lL]$", ""));
    } catch (NumberFormatException e) {
      throw Parameters.refuse(name, type == double.class ? "a number" : "a whole number", text);
    }
  }
}
