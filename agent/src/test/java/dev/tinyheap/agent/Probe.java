package dev.tinyheap.agent;

import java.lang.instrument.Instrumentation;
import java.util.Arrays;

/** Run in a JVM of its own by {@link AgentJarIT}. */
final class Probe {
  private Probe() {}

  public static void main(String[] args) throws Throwable {
    if (args.length > 0) {
      undoHooksIn(args[0]);
    }
    try {
      Agent.install();
    } catch (IllegalStateException e) {
      System.out.print(e.getMessage());
      return;
    }
    if (Object.class.getModule().isExported("jdk.internal.misc", Probe.class.getModule())
        || Object.class.getModule().isOpen("java.nio", Probe.class.getModule())) {
      System.out.print("java.base was opened to the class path");
    }
  }

  /** Acts as a JDK on which the hooks in one class take no effect. */
  private static void undoHooksIn(String className) throws Exception {
    Instrumentation real = Premain.instrumentation();
    Premain.premain(
        null,
        (Instrumentation)
            java.lang.reflect.Proxy.newProxyInstance(
                null,
                new Class<?>[] {Instrumentation.class},
                (proxy, method, arguments) -> {
                  if (method.getName().equals("retransformClasses")) {
                    arguments[0] =
                        Arrays.stream((Class<?>[]) arguments[0])
                            .filter(type -> !type.getName().equals(className))
                            .toArray(Class<?>[]::new);
                  }
                  return method.invoke(real, arguments);
                }));
  }
}
