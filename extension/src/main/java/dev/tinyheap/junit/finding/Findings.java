package dev.tinyheap.junit.finding;

import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * Everything that was found out about one test.
 *
 * @param failure how the test itself failed, if it did
 * @param injected the first of the {@code injectedCount} requests that were made to fail
 */
public record Findings(
    String test,
    @Nullable Throwable failure,
    List<LeakGroup> leaks,
    List<DiagnosedError> errors,
    List<Faults.Request> injected,
    long injectedCount,
    OptionalLong seed,
    List<String> unwatchedThreads,
    List<String> adapterProblems,
    List<String> blindSpots) {

  /** Returns the memory errors that the test's own failure does not already show. */
  List<DiagnosedError> furtherErrors() {
    return errors.isEmpty() ? errors : errors.stream().filter(error -> error != failure).toList();
  }

  /** Tells whether the heap has nothing to add to the test's own outcome. */
  public boolean isClean() {
    return leaks.isEmpty()
        && furtherErrors().isEmpty()
        && adapterProblems.isEmpty()
        && blindSpots.isEmpty();
  }

  public boolean failed() {
    return failure != null || !isClean();
  }

  /** Tells whether the test failed by itself, and we know of something that may be why. */
  public boolean explainsFailure() {
    return failure != null
        && (injectedCount > 0 || seed.isPresent() || !unwatchedThreads.isEmpty());
  }

  public List<StackTraceElement> mainStack() {
    if (!furtherErrors().isEmpty()) {
      return List.of(furtherErrors().get(0).getStackTrace());
    }
    return leaks.isEmpty() ? List.of() : leaks.get(0).stack();
  }

  /** Says in a few words what went wrong. */
  public String verdict() {
    List<String> parts = new ArrayList<>();
    if (!errors.isEmpty()) {
      parts.add(
          errors.size() == 1
              ? errors.get(0).headline()
              : Text.count(errors.size(), "memory error"));
    }
    if (!leaks.isEmpty()) {
      parts.add(TextReport.leakTotal(leaks));
    }
    if (!adapterProblems.isEmpty()) {
      parts.add("a pool could not be watched");
    }
    if (!blindSpots.isEmpty()) {
      parts.add("some memory could not be watched");
    }
    if (failure != null && errors.stream().noneMatch(error -> error == failure)) {
      parts.add(0, "the test itself failed");
    }
    return parts.isEmpty() ? "no leaks and no memory errors" : String.join("; ", parts);
  }

  /** Returns the test's own failure, short enough for a page. */
  public Optional<String> failureText() {
    return Optional.ofNullable(failure).map(thrown -> Text.shorten(thrown.toString(), 4000));
  }
}
