package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/**
 * Tells from samples of a thread's stack whether test code is waiting in a busy loop, as Reactor's
 * {@code StepVerifier} does.
 */
final class Polling {
  /** Such a loop is found in its wait at least once in so many samples. */
  private static final int SAMPLES = 10;

  private final Predicate<String> isTestCode;
  private int samplesLeft;

  Polling(Predicate<String> isTestCode) {
    this.isTestCode = isTestCode;
  }

  boolean isOn() {
    return samplesLeft > 0;
  }

  void sample(StackTraceElement[] stack) {
    List<StackTraceElement> called =
        Arrays.stream(stack).takeWhile(frame -> !isTestCode.test(frame.getClassName())).toList();
    if (called.size() == stack.length || !called.stream().allMatch(Polling::isOfJdkOrOurs)) {
      samplesLeft = 0; // The library is at work.
    } else if (called.stream().anyMatch(Polling::isShortWait)) {
      samplesLeft = SAMPLES;
    } else if (called.stream().allMatch(FrameRules::isJdk)) {
      samplesLeft--; // Not for our own frames: observing a call may take far longer than its wait.
    }
  }

  private static boolean isOfJdkOrOurs(StackTraceElement frame) {
    return FrameRules.isJdk(frame) || CodeRoles.isFrameworkOrOurs(frame.getClassName());
  }

  private static boolean isShortWait(StackTraceElement frame) {
    return frame.getClassName().equals("java.lang.Thread")
        ? frame.getMethodName().startsWith("yield")
        : frame.getClassName().startsWith("java.util.concurrent.locks.")
            && frame.getMethodName().endsWith("Nanos");
  }
}
