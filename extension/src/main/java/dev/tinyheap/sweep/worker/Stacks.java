package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import java.util.ArrayList;
import java.util.List;

/** Cuts stack traces down for a message. */
public final class Stacks {
  private static final int WITHOUT_TEST = 12;

  private Stacks() {}

  /** Keeps the frames down to the test's outermost, less those of its tools and of ours. */
  public static List<StackTraceElement> ofTest(StackTraceElement[] trace) {
    int end = trace.length;
    while (end > 0 && !Agent.observer().isTestCode(trace[end - 1].getClassName())) {
      end--;
    }
    List<StackTraceElement> frames = new ArrayList<>();
    for (int i = 0; i < (end > 0 ? end : Math.min(trace.length, WITHOUT_TEST)); i++) {
      String type = trace[i].getClassName();
      if (type.startsWith("dev.tinyheap.agent.observe.")) {
        break; // We have made this call for the test.
      }
      if (!CodeRoles.isTool(type)
          && !type.startsWith("java.lang.invoke.")
          && !type.contains("/")
          && !type.equals("java.nio.TinyHeapBridge")) {
        frames.add(trace[i]);
      }
    }
    return frames;
  }
}
