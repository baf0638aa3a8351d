package dev.tinyheap.core.test;

import java.io.Serializable;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The test JVM as its build had set it up before the first test. A worker must begin like that, and
 * flags do not say it all: Surefire sets properties, and turns assertions on, from within.
 */
public record JvmAtStart(Map<String, String> properties, boolean assertions)
    implements Serializable {
  /** These describe the JVM that has them. */
  private static final Pattern OWN =
      Pattern.compile(
          "sun\\.java\\.command|sun\\.management\\..*|java\\.vm\\..*|jdk\\.module\\..*");

  private static @Nullable JvmAtStart first;

  /** Returns what the first call has found. */
  public static synchronized JvmAtStart of(Class<?> testClass) {
    if (first == null) {
      Map<String, String> properties = new HashMap<>();
      Properties now = (Properties) System.getProperties().clone();
      now.stringPropertyNames().stream()
          .filter(name -> !OWN.matcher(name).matches())
          .forEach(name -> properties.put(name, now.getProperty(name, "")));
      // No flag names the package of a proxy, so it shows its loader's default.
      Object probe =
          Proxy.newProxyInstance(
              testClass.getClassLoader(),
              new Class<?>[] {Runnable.class},
              (proxy, method, arguments) -> null);
      first = new JvmAtStart(properties, probe.getClass().desiredAssertionStatus());
    }
    return first;
  }

  public void apply() {
    properties.forEach(System::setProperty);
    System.setProperty(
        "jacoco-agent.output", "none"); // For classes that were instrumented offline.
    ClassLoader.getSystemClassLoader().setDefaultAssertionStatus(assertions);
  }
}
