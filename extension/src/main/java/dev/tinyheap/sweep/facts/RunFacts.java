package dev.tinyheap.sweep.facts;

import java.io.Serializable;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * All that one run has shown.
 *
 * @param injection null if the run did not come to its target
 * @param outlasting in a traced control, the keys of blocks that stay in an object after its
 *     release
 * @param missedRelease whether part of the usual clean-up could not be made
 * @param retried in a {@link Mode#RETRY_EACH} in which all went well, the allocations that failed
 * @param survey null unless it was one
 */
public record RunFacts(
    Ending ending,
    @Nullable Injection injection,
    FailedCall call,
    List<Harm> harms,
    List<Leftover> leftovers,
    List<OwnershipTransfer> takeovers,
    Set<Long> outlasting,
    boolean missedRelease,
    Set<CallAllocation> retried,
    @Nullable Survey survey)
    implements Serializable {
  /** The allocations that could be failed, and what later runs are compared with. */
  public record Survey(List<Target> targets, CleanRun clean) implements Serializable {}

  /** For a run of which only its end is known. */
  public static RunFacts of(Ending ending, @Nullable Injection injection) {
    return new RunFacts(
        ending,
        injection,
        FailedCall.NONE,
        List.of(),
        List.of(),
        List.of(),
        Set.of(),
        false,
        Set.of(),
        null);
  }

  /** For a run that passed, although these allocations failed and their calls were made again. */
  public static RunFacts ofRetries(Set<CallAllocation> retried) {
    return new RunFacts(
        Ending.PASSED,
        null,
        FailedCall.NONE,
        List.of(),
        List.of(),
        List.of(),
        Set.of(),
        false,
        retried,
        null);
  }

  /** Returns the leftovers that the clean run does not have, and that nobody has freed. */
  public List<Leftover> unfreed() {
    return leftovers.stream()
        .filter(left -> left.isLost() || left.whereabouts() == Leftover.Whereabouts.HELD)
        .toList();
  }

  public boolean isSpotless() {
    return ending.passed() && harms.isEmpty() && unfreed().isEmpty();
  }
}
