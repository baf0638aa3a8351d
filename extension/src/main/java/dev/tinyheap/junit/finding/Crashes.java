package dev.tinyheap.junit.finding;

import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;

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
}
