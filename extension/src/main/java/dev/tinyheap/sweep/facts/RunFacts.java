package dev.tinyheap.sweep.facts;

import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that one run has shown.
 *
 * @param injection null if the run did not come to its target
 * @param fates are known only in a traced control
 * @param missedRelease whether part of the usual clean-up could not be made
 * @param survey null unless it was one
 */
public record RunFacts(
    Ending ending,
    @Nullable Injection injection,
    FailedCall call,
    List<Harm> harms,
    List<Leftover> leftovers,
    UsualFates fates,
    boolean missedRelease,
    @Nullable Survey survey)
    implements Serializable {
  /** Where errors could be injected, and what later runs are compared with. */
  public record Survey(List<Target> targets, CleanRun clean) implements Serializable {}

  /** For a run of which only its end is known. */
  public static RunFacts of(Ending ending, @Nullable Injection injection) {
    return new RunFacts(
        ending, injection, FailedCall.NONE, List.of(), List.of(), UsualFates.UNKNOWN, false, null);
  }

  public static RunFacts ofSurvey(Survey survey) {
    return new RunFacts(
        Ending.PASSED,
        null,
        FailedCall.NONE,
        List.of(),
        List.of(),
        UsualFates.UNKNOWN,
        false,
        survey);
  }

  /** Returns the leftovers that the clean run does not have, and that nobody has freed. */
  public List<Leftover> unfreed() {
    return leftovers.stream().filter(left -> left.isLost() || left.isHeld()).toList();
  }

  public boolean isSpotless() {
    return ending.passed() && harms.isEmpty() && unfreed().isEmpty();
  }
}
