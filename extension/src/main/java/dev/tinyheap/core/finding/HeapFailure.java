package dev.tinyheap.core.finding;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A verdict of TinyHeap's. Its message can still grow once the test's report has been written. */
public final class HeapFailure extends AssertionError {
  private static final long serialVersionUID = 1;

  private static final String NAME = "TinyHeap: ";

  private volatile String message;

  public HeapFailure(@Nullable String message) {
    this(message, null);
  }

  public HeapFailure(@Nullable String message, @Nullable Throwable cause) {
    super(null, cause);
    this.message = String.valueOf(message);
    // The message has the stacks that matter; this one would be all JUnit.
    setStackTrace(new StackTraceElement[0]);
  }

  /** Points tools that show a failure's top frame at the code in question. */
  public HeapFailure at(List<StackTraceElement> frames) {
    setStackTrace(frames.toArray(new StackTraceElement[0]));
    return this;
  }

  public synchronized void append(String text) {
    message = message + text;
  }

  /** Returns the message for a caller that puts the product's name in front of it. */
  public String problem() {
    return message.startsWith(NAME) ? message.substring(NAME.length()) : message;
  }

  @Override
  public String getMessage() {
    return message;
  }

  @Override
  public String toString() {
    return AssertionError.class.getName() + ": " + message;
  }
}
