package dev.tinyheap.core.finding;

import java.util.Collection;
import java.util.List;
import java.util.stream.Collectors;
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

  /**
   * Tells of an error of TinyHeap's own, and of the findings that it has kept from being told in
   * the usual way.
   */
  public static HeapFailure ofOurs(
      String consequence, Throwable error, Collection<Throwable> findings) {
    return new HeapFailure(
        NAME
            + consequence
            + ". "
            + Throwables.asOurFault(error)
            + findings.stream()
                .map(finding -> "\n\n" + finding.getMessage())
                .collect(Collectors.joining()),
        error);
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
