package dev.tinyheap.sweep;

import java.util.stream.Stream;

/**
 * Decides what follows a run of one test: it counts, or is made again, perhaps in a new JVM. An
 * earlier failure may have damaged the old one, but a new JVM costs as much as a hundred runs.
 */
final class RerunPolicy {
  /** How a run went. */
  enum Event {
    REACHED_TARGET,
    /** It came to its target, and its JVM then ended. */
    DIED,
    PASSED_WITHOUT_TARGET,

    /**
     * The same for an error other than a failed allocation. No pool hides those, so threads have.
     */
    PASSED_WITHOUT_PROBE,
    FAILED_BEFORE_TARGET
  }

  enum Action {
    ACCEPT,
    REPEAT,
    REPEAT_IN_NEW_JVM
  }

  /** Whether the test can run twice in one JVM. */
  private enum Reuse {
    WORKS,
    FAILED_ONCE,
    FAILS
  }

  /**
   * How many new JVMs in a row have not come to their targets either, as when its paths vary by
   * chance.
   */
  private enum Misses {
    NONE,
    ONE,
    TWO,
    MORE
  }

  /** Which attempt at the present request has just been made. */
  private enum Attempt {
    FIRST,
    SECOND,
    AFTER_MISS,
    AFTER_FAILURE
  }

  private Reuse reuse = Reuse.WORKS;
  private Misses misses = Misses.NONE;
  private Attempt attempt = Attempt.FIRST;

  boolean needsNewJvm() {
    return reuse == Reuse.FAILS;
  }

  /** Tells whether its runs miss their targets too often to be worth a new JVM each. */
  boolean hasGivenUp() {
    return reuse == Reuse.FAILS && misses == Misses.MORE;
  }

  void cannotRunTwice() {
    reuse = Reuse.FAILS;
  }

  Action after(Event event, boolean inUsedJvm) {
    Attempt made = attempt;
    attempt = Attempt.FIRST;
    if (!inUsedJvm) {
      misses = event == Event.REACHED_TARGET || event == Event.DIED ? Misses.NONE : next(misses);
      reuse =
          made == Attempt.AFTER_FAILURE && event != Event.FAILED_BEFORE_TARGET
              ? next(reuse)
              : reuse;
      return Action.ACCEPT;
    }
    return switch (event) {
      case REACHED_TARGET -> {
        reuse = Reuse.WORKS;
        yield Action.ACCEPT;
      }
      // Threads may take another way next time.
      case PASSED_WITHOUT_TARGET ->
          made == Attempt.FIRST
              ? then(Attempt.SECOND, Action.REPEAT)
              : misses.compareTo(Misses.TWO) >= 0
                  ? Action.ACCEPT
                  : then(Attempt.AFTER_MISS, Action.REPEAT_IN_NEW_JVM);
      case PASSED_WITHOUT_PROBE ->
          made == Attempt.FIRST ? then(Attempt.SECOND, Action.REPEAT) : Action.ACCEPT;
      case DIED -> then(Attempt.AFTER_MISS, Action.REPEAT_IN_NEW_JVM);
      case FAILED_BEFORE_TARGET -> then(Attempt.AFTER_FAILURE, Action.REPEAT_IN_NEW_JVM);
    };
  }

  private Action then(Attempt next, Action action) {
    attempt = next;
    return action;
  }

  /** Returns the next state, or the last one again. */
  private static <E extends Enum<E>> E next(E state) {
    return Stream.of(state.getDeclaringClass().getEnumConstants())
        .filter(each -> each.compareTo(state) > 0)
        .findFirst()
        .orElse(state);
  }
}
