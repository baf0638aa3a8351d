package dev.tinyheap.agent;

import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.replay.ReplayCommand;
import java.lang.instrument.Instrumentation;
import java.util.ArrayDeque;
import java.util.List;

/** What {@code java -jar} runs: the {@code replay} command. */
public final class JarMain {
  private JarMain() {}

  public static void main(String[] args) throws ReflectiveOperationException {
    Instrumentation instrumentation = Premain.instrumentation();
    if (instrumentation != null) {
      Internals.open(instrumentation); // Spares newer JDKs' warning about sun.misc.Unsafe.
    }
    System.exit(ReplayCommand.run(new ArrayDeque<>(List.of(args))));
  }
}
