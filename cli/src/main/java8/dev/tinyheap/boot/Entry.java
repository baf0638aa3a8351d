package dev.tinyheap.boot;

import dev.tinyheap.agent.Premain;
import dev.tinyheap.command.AgentStart;
import dev.tinyheap.command.Command;
import dev.tinyheap.command.ModulePath;
import java.io.File;
import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;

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
            ? "A JVM of Java " + JAVA + " was not watched: TinyHeap needs JDK 17 or newer."
            : ModulePath.open(instrumentation);
    if (obstacle != null) {
      instrumentation.addTransformer(ClassReplacer.toStayOut());
      tell(obstacle, folder);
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

  /** A build may hide what its JVMs print, so the command's summary repeats it. */
  private static void tell(String text, String folder) {
    System.err.println("TinyHeap: " + text);
    try {
      if (!folder.isEmpty()) {
        Files.write(
            new File(folder, text.hashCode() + ".note").toPath(),
            text.getBytes(StandardCharsets.UTF_8));
      }
    } catch (IOException ended) {
      // The command is over.
    }
  }
}
