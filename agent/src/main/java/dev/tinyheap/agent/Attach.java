package dev.tinyheap.agent;

import java.io.File;
import java.lang.instrument.Instrumentation;
import java.net.URI;
import java.security.CodeSource;
import net.bytebuddy.agent.ByteBuddyAgent;
import org.jspecify.annotations.Nullable;

/** Gets hold of the JVM's instrumentation, from {@code -javaagent} or by attaching. */
final class Attach {
  private Attach() {}

  static Instrumentation instrumentation() {
    Instrumentation given = fromCommandLine();
    if (given != null) {
      return given;
    }
    try {
      // On the module path the JVM must be able to call ByteBuddy's installer.
      ModuleLayer.boot()
          .findModule("java.instrument")
          .ifPresent(
              module ->
                  Attach.class
                      .getModule()
                      .addExports(ByteBuddyAgent.class.getPackageName(), module));
      // From JDK 21 the JVM prints a warning, on a thread with no context class loader. A runner's
      // stream may need one at its first use, as Surefire 3.6's does.
      System.err.print("");
      // Attaching writes a temporary jar. A build may name a folder that its tests make only later.
      new File(System.getProperty("java.io.tmpdir")).mkdirs();
      return ByteBuddyAgent.install();
    } catch (RuntimeException | LinkageError e) {
      throw new IllegalStateException(
          "TinyHeap could not attach its agent to this JVM, so it cannot watch this test. Attaching needs a full JDK,"
              + " and neither -XX:+DisableAttachMechanism nor -XX:-EnableDynamicAgentLoading. Start the test JVM with -javaagent:"
              + jar()
              + " instead.",
          e);
    }
  }

  /** A runner may load the tests' copy of this jar apart from the one that the JVM started. */
  static @Nullable Instrumentation fromCommandLine() {
    if (Premain.instrumentation() != null) {
      return Premain.instrumentation();
    }
    try {
      Class<?> started =
          Class.forName(Premain.class.getName(), true, ClassLoader.getSystemClassLoader());
      return (Instrumentation) started.getMethod("instrumentation").invoke(null);
    } catch (ReflectiveOperationException notThere) {
      return null;
    }
  }

  private static String jar() {
    CodeSource source = Attach.class.getProtectionDomain().getCodeSource();
    String path =
        source == null
            ? ""
            : URI.create(source.getLocation().toString().replace(" ", "%20")).getPath();
    return path != null && path.endsWith(".jar") ? path : "path/to/tinyheap-agent.jar";
  }
}
