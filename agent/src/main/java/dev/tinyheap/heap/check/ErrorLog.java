package dev.tinyheap.heap.check;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The memory errors that nobody has dealt with yet. */
public final class ErrorLog {
  private static final int LIMIT = 100;

  private final List<DiagnosedError> errors = new ArrayList<>(0);
  private volatile int count;

  public void add(@Nullable DiagnosedError error) {
    if (error != null) {
      synchronized (this) {
        if (!isFull()) {
          errors.add(error);
          count = errors.size();
        }
      }
    }
  }

  boolean isFull() {
    return count >= LIMIT;
  }

  public List<DiagnosedError> take() {
    return count == 0 ? List.of() : take(error -> true);
  }

  /** Removes and returns the errors that match. */
  public synchronized List<DiagnosedError> take(Predicate<DiagnosedError> wanted) {
    if (count == 0) {
      return List.of();
    }
    List<DiagnosedError> taken = errors.stream().filter(wanted).toList();
    errors.removeAll(taken);
    count = errors.size();
    return taken;
  }

  public synchronized List<DiagnosedError> peek() {
    return List.copyOf(errors);
  }
}
