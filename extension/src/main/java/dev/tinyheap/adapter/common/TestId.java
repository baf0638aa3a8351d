package dev.tinyheap.adapter.common;

import java.util.Objects;

/** Ids of the form {@code framework:class/test}. */
public final class TestId {
  private TestId() {}

  public static String of(String framework, Class<?> type, String test) {
    return framework + ":" + type.getName() + "/" + test;
  }

  public static Class<?> classIn(String id) throws ClassNotFoundException {
    return load(id.substring(id.indexOf(':') + 1, id.indexOf('/')));
  }

  public static String testIn(String id) {
    return id.substring(id.indexOf('/') + 1);
  }

  /** Loads a class of the tests, and leaves it to their runner to initialize it. */
  public static Class<?> load(String name) throws ClassNotFoundException {
    return Class.forName(
        name,
        false,
        Objects.requireNonNullElse(
            Thread.currentThread().getContextClassLoader(), TestId.class.getClassLoader()));
  }
}
