package dev.tinyheap.core.blame;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.text.Text;
import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;
import java.util.Optional;
import java.util.stream.Stream;

/** Tells the exceptions that code stumbles into from those with which it means to complain. */
public final class Crashes {
  private Crashes() {}

  /**
   * Looks only at the type. An illegal state or argument, or a failed assertion, is a complaint.
   */
  public static boolean isCrash(Throwable thrown) {
    return thrown instanceof NullPointerException
        || thrown instanceof IndexOutOfBoundsException
        || thrown instanceof NegativeArraySizeException
        || thrown instanceof ClassCastException
        || thrown instanceof ArrayStoreException
        || thrown instanceof ArithmeticException
        || thrown instanceof BufferOverflowException
        || thrown instanceof BufferUnderflowException
        // By name, since Netty may be absent or shaded.
        || thrown.getClass().getName().endsWith(".IllegalReferenceCountException");
  }

  /** Says whose bug a crash after an injected failure is, and what to do about it. */
  public static String blame(Throwable crash, CodeRoles roles) {
    // The JVM leaves out the stack of an exception that compiled code throws often.
    Optional<StackTraceElement> frame =
        Stream.of(crash.getStackTrace()).filter(each -> !FrameRules.isJdk(each)).findFirst();
    String place = frame.map(each -> ", at " + Text.frame(each)).orElse("");
    return frame.isPresent() && roles.isTest(frame.get())
        ? "The test's own code crashed"
            + place
            + ". It must allow for the failed allocation, in its clean-up too."
        : "A crash took the place of the injected error. That is a bug in the library"
            + place
            + ": it must let the error through, or throw one that the error caused.";
  }
}
