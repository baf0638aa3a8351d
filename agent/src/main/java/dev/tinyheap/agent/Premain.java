package dev.tinyheap.agent;

import java.lang.instrument.Instrumentation;
import org.jspecify.annotations.Nullable;

/** The entry point of {@code -javaagent}. The hooks go in when the first test needs them. */
public final class Premain {
  private static volatile @Nullable Instrumentation instrumentation;

  private Premain() {}

  public static synchronized void premain(@Nullable String options, Instrumentation given) {
    if (instrumentation == null) {
      instrumentation = given;
      given.addTransformer(new FrameworkTrigger());
    }
  }

  /** The JVM calls this under {@code java -jar}. */
  public static void agentmain(@Nullable String options, Instrumentation given) {
    premain(options, given);
  }

  public static @Nullable Instrumentation instrumentation() {
    return instrumentation;
  }
}
