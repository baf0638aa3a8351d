package dev.tinyheap.boot;

import dev.tinyheap.agent.Premain;
import dev.tinyheap.cli.Main;
import java.lang.instrument.Instrumentation;

/** Where a JVM enters tinyheap.jar. This package is compiled for Java 8, and all others for 17. */
public final class Entry {
  private Entry() {}

  public static void premain(String options, Instrumentation instrumentation) {
    Premain.premain(options, instrumentation);
  }

  /** The JVM calls this under {@code java -jar}. */
  public static void agentmain(String options, Instrumentation instrumentation) {
    Premain.agentmain(options, instrumentation);
  }

  public static void main(String[] args) throws Exception {
    Main.main(args);
  }
}
