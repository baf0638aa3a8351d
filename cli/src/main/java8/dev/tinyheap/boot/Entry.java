package dev.tinyheap.boot;

import dev.tinyheap.agent.Premain;
import dev.tinyheap.command.AgentStart;
import dev.tinyheap.command.Command;
import dev.tinyheap.command.ModulePath;
import java.io.IOException;
import java.lang.instrument.Instrumentation;

/** Where a JVM enters tinyheap.jar. This package is compiled for Java 8, and all others for 17. */
public final class Entry {
  private static final String JAVA = System.getProperty("java.specification.version");
  private static final boolean TOO_OLD = JAVA.startsWith("1.") || Integer.parseInt(JAVA) < 17;

  private Entry() {}

  /** Takes the folder of a running command as its options, or none. */
  public static void premain(String options, Instrumentation instrumentation) throws IOException {
    String folder = options == null ? "" : options;
    String obstacle =
        TOO_OLD
            ? "They run on Java " + JAVA + ", and TinyHeap needs 17 or newer."
            : ModulePath.open(instrumentation);
    if (obstacle != null || !folder.isEmpty()) {
      instrumentation.addTransformer(new BuildHooks(folder, obstacle == null ? "" : obstacle));
    }
    if (obstacle != null) {
      instrumentation.addTransformer(ClassReplacer.toStayOut());
      return;
    }
    if (ClassReplacer.isHidden()) {
      instrumentation.addTransformer(ClassReplacer.toPrevail());
    }
    AgentStart.start(folder, instrumentation);
  }

  /** The JVM calls this under {@code java -jar}. */
  public static void agentmain(String options, Instrumentation instrumentation) {
    if (!TOO_OLD) {
      Premain.agentmain(options, instrumentation);
    }
  }

  public static void main(String[] args) throws ReflectiveOperationException {
    if (TOO_OLD) {
      System.err.println("TinyHeap needs JDK 17 or newer, but this is Java " + JAVA + ".");
      System.exit(2);
    }
    Command.main(args);
  }
}
