package dev.tinyheap.agent.weave;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A change to some methods of one class.
 *
 * @param type the class's internal name; for a library, how the name ends, so shaded copies match
 * @param library the library's name, or null for the JDK
 * @param method the methods' name, or null for any
 * @param descriptor how the methods' descriptor begins
 * @param required whether a class in which nothing matches is one that we do not understand
 */
public record Hook(
    String type,
    @Nullable String library,
    @Nullable String method,
    String descriptor,
    boolean required,
    Supplier<Weaver> weaver) {

  public static Hook jdk(
      String type, @Nullable String method, String descriptor, Supplier<Weaver> weaver) {
    return new Hook(type, null, method, descriptor, true, weaver);
  }

  public static Hook library(
      String library, String type, String method, String descriptor, Supplier<Weaver> weaver) {
    return new Hook(type, library, method, descriptor, true, weaver);
  }

  public Hook optional() {
    return new Hook(type, library, method, descriptor, false, weaver);
  }

  boolean covers(String className) {
    return library == null ? className.equals(type) : className.endsWith(type);
  }

  boolean covers(String name, String methodDescriptor) {
    return (method == null || method.equals(name)) && methodDescriptor.startsWith(descriptor);
  }
}
