package dev.tinyheap.core.finding;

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
 * @param excused whether its leaks and errors are only to be reported, and fail nothing
 */
public record Findings(
    TestName name,
    @Nullable Throwable failure,
    List<LeakGroup> leaks,
    List<DiagnosedError> errors,
    Injections injections,
    Unseen unseen,
    boolean excused) {
  /**
   * The requests that were made to fail.
   *
   * @param first the first of the {@code count} requests
   */
  public record Injections(List<Faults.Request> first, long count, OptionalLong seed) {
    public static Injections of(Faults faults) {
      return new Injections(faults.injected(), faults.failed(), faults.seed());
    }
  }

  /**
   * Where the test was not looked at. Only the threads leave its verdict alone.
   *
   * @param adapterProblems how libraries differ from what their sources expect
   * @param blindSpots whole sentences on other memory that could not be watched
   */
  public record Unseen(
      List<String> threads, List<String> adapterProblems, List<String> blindSpots) {
    boolean fails() {
      return !adapterProblems.isEmpty() || !blindSpots.isEmpty();
    }
  }

  public String test() {
    return name.display();
  }

  public Findings with(List<LeakGroup> someLeaks, List<DiagnosedError> someErrors, boolean excuse) {
    return new Findings(name, failure, someLeaks, someErrors, injections, unseen, excuse);
  }

  /** Returns the memory errors that the test's own failure does not already show. */
  public List<DiagnosedError> furtherErrors() {
    return errors.isEmpty() ? errors : errors.stream().filter(error -> error != failure).toList();
  }

  /** Tells whether the heap has nothing to add to the test's own outcome. */
  public boolean isClean() {
    return leaks.isEmpty() && furtherErrors().isEmpty() && !unseen.fails();
  }

  /** Tells whether the heap gives a reason to fail the test. */
  public boolean failsTest() {
    return excused ? unseen.fails() : !isClean();
  }

  public boolean failed() {
    return failure != null || failsTest();
  }

  /** Tells whether the test failed by itself, and we know of something that may be why. */
  public boolean explainsFailure() {
    return failure != null
        && (injections.count > 0 || injections.seed.isPresent() || !unseen.threads.isEmpty());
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
      parts.add(LeakGroup.total(leaks));
    }
    if (unseen.fails()) {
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
