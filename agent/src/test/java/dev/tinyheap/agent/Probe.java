package dev.tinyheap.agent;

import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import java.lang.instrument.Instrumentation;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.zip.Deflater;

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
    System.out.print(blindSpotsOf(() -> null));
    System.out.print(blindSpotsOf(() -> ByteBuffer.allocateDirect(1)));
    System.out.print(blindSpotsOf(Deflater::new));
    System.out.print(
        blindSpotsOf(
            () -> {
              try (FileChannel file =
                  FileChannel.open(Path.of(System.getProperty("java.home"), "release"))) {
                return file.map(FileChannel.MapMode.READ_ONLY, 0, 1);
              }
            }));
    if (Runtime.version().feature() >= 22) {
      System.out.print(
          blindSpotsOf(
              () ->
                  Class.forName("java.lang.foreign.Linker")
                      .getMethod("nativeLinker")
                      .invoke(null)));
      System.out.print(
          blindSpotsOf(
              () -> Class.forName("java.lang.foreign.Arena").getMethod("ofAuto").invoke(null)));
    }
  }

  private static String blindSpotsOf(WatchScope.Code<?> test) throws Throwable {
    HeapConfig config = new HeapConfig();
    config.routed = true;
    WatchScope scope = WatchScope.open(config, WatchRules.DEFAULT, new Faults());
    scope.call(null, test);
    scope.end();
    return String.join("", scope.omissions().blindSpots());
  }

  /** Acts as a JDK on which the hooks in one class take no effect. */
  private static void undoHooksIn(String className) throws Exception {
    Instrumentation real = Premain.instrumentation();
    // One that is loaded later would be woven as it loads.
    Class.forName(className, false, null);
    // A second call of premain would change nothing.
    Field given = Premain.class.getDeclaredField("instrumentation");
    given.setAccessible(true);
    given.set(
        null,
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
