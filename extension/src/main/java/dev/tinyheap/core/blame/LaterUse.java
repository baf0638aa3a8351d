package dev.tinyheap.core.blame;

import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Predicate;

/** Decides whose a finding is from what was done with the memory after it had been allocated. */
public final class LaterUse {
  private final Predicate<StackTraceElement> isTestCode;

  public LaterUse(Predicate<StackTraceElement> isTestCode) {
    this.isTestCode = isTestCode;
  }

  /**
   * Returns the test's frame on the error's main stack, if no library had a hand in the error.
   * Whoever made a block has none in its use after a free.
   */
  public Optional<StackTraceElement> misuser(DiagnosedError error, List<StackTraceElement> stack) {
    boolean freed = error.places().stream().anyMatch(place -> place.event().equals("freed"));
    return error.places().stream()
            .filter(place -> !freed || !place.event().equals("allocated"))
            .allMatch(place -> testCall(place.frames()).isPresent())
        ? testCall(stack)
        : Optional.empty();
  }

  /**
   * Returns the test code that dropped reference-counted buffers, if any did.
   *
   * @param maker the answer that the stack of their allocation gives
   */
  public Optional<StackTraceElement> dropper(
      List<History.Trail> trails, Optional<StackTraceElement> maker) {
    if (trails.stream().anyMatch(this::isRetainedByLibrary)) {
      return Optional.empty();
    }
    List<StackTraceElement> handlers =
        handlersOf(trails).stream()
            .filter(type -> !isEndOfPipeline(type))
            .map(type -> new StackTraceElement(type, "*", null, -1))
            .toList();
    return handlers.stream().allMatch(isTestCode)
        ? maker.or(() -> handlers.stream().findFirst())
        : Optional.empty();
  }

  /** Returns the classes of the handlers that had these buffers last. */
  public static List<String> handlersOf(List<History.Trail> trails) {
    return trails.stream()
        .map(History.Trail::handler)
        .filter(Objects::nonNull)
        .map(History.Handler::type)
        .distinct()
        .sorted()
        .toList();
  }

  /** Returns the first handler that had one of these buffers last, and should have released it. */
  public static Optional<String> lastHandler(List<History.Trail> trails) {
    return handlersOf(trails).stream().filter(type -> !isEndOfPipeline(type)).findFirst();
  }

  /** It only passes a buffer on, as to a test that has yet to read it. */
  private static boolean isEndOfPipeline(String handler) {
    return handler.contains("ChannelPipeline$");
  }

  private boolean isRetainedByLibrary(History.Trail trail) {
    History.Handler handler = trail.handler();
    return (handler == null || !isEndOfPipeline(handler.type()))
        && byLibrary(trail, History.Action.RETAINED) > byLibrary(trail, History.Action.RELEASED);
  }

  private long byLibrary(History.Trail trail, History.Action action) {
    return trail.latest().stream()
        .filter(steps -> steps.step().action() == action)
        .filter(steps -> testCall(steps.step().stack().frames()).isEmpty())
        .mapToLong(History.Steps::times)
        .sum();
  }

  /** Returns the frame in which test code itself has called the allocator or touched the memory. */
  private Optional<StackTraceElement> testCall(List<StackTraceElement> stack) {
    return stack.stream()
        .filter(
            isTestCode
                .or(FrameRules::isNative)
                .or(frame -> !FrameRules.current().isAllocator(frame)))
        .findFirst()
        .filter(isTestCode);
  }
}
