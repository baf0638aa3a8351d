package dev.tinyheap.sweep.verdict;

import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.OwnershipTransfer;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.path.Frame;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Decides who has dropped the blocks that a failed run has left.
 *
 * @param takeovers what methods do with their arguments when nothing fails
 * @param outlasting the blocks that stay in a released object even then
 * @param retryIsSpotless whether all was freed once the failed call had been made again
 */
record LeakRules(
    Mode mode, List<OwnershipTransfer> takeovers, Set<Long> outlasting, boolean retryIsSpotless) {
  private static final String OUT_OF_REACH =
      "blocks were still allocated after the failure, but the test may have meant to free them later";

  private record Charge(Problem.Kind kind, Frame blamed) {}

  static boolean needsTrace(Leftover left) {
    return left.isLost()
        || (left.passedIn() && left.whereabouts() != Leftover.Whereabouts.LEAKS_ANYWAY);
  }

  static boolean needsControl(Leftover left) {
    return left.whereabouts() == Leftover.Whereabouts.IN_RELEASED_OBJECT
        || left.holders().stream().anyMatch(Leftover.Holder::asArgument);
  }

  /** A closed queue keeps its messages for the caller to fetch, and closing may add to them. */
  private boolean waitsToBeFetched(Leftover left) {
    return left.whereabouts() == Leftover.Whereabouts.IN_RELEASED_OBJECT
        && ((outlasting.contains(left.key()) && !left.passedIn())
            || left.age() == Leftover.Age.AFTER_THE_FAILURE);
  }

  void judge(
      RunFacts plain, @Nullable RunFacts traced, List<Problem> problems, List<String> doubts) {
    Set<Long> seenBefore =
        plain.leftovers().stream().map(Leftover::key).collect(Collectors.toSet());
    Map<Charge, List<Leftover>> charges = new LinkedHashMap<>();
    List<Leftover> stillReferenced = new ArrayList<>();
    for (Leftover left : (traced != null ? traced : plain).leftovers()) {
      if (left.whereabouts() == Leftover.Whereabouts.LEAKS_ANYWAY) {
        if (left.recent() && !left.optional()) {
          doubts.add("the test leaks such blocks even when nothing fails");
        }
      } else if (!isClearedByRetry(left)) {
        Charge charge =
            seenBefore.contains(left.key()) && !waitsToBeFetched(left) ? chargeFor(left) : null;
        if (charge != null) {
          charges.computeIfAbsent(charge, unused -> new ArrayList<>()).add(left);
        } else if (hasAReferenceTooMany(left) && !waitsToBeFetched(left)) {
          stillReferenced.add(left);
        } else if (left.whereabouts() != Leftover.Whereabouts.FREED_BY_CLOSE && !left.optional()) {
          doubts.add(OUT_OF_REACH);
        }
      }
    }
    boolean anyDropped = charges.keySet().stream().anyMatch(each -> each.kind == Problem.Kind.LEAK);
    if (plain.missedRelease()
        && !anyDropped
        && stillReferenced.removeIf(left -> !left.passedIn())) {
      // The test may have meant to fetch these from their object, and to release them itself.
      doubts.add(OUT_OF_REACH);
    }
    if (!stillReferenced.isEmpty()) {
      // That reference is most likely in what was lost. If nothing was, the failed call has it.
      List<Leftover.Holder> holders =
          stillReferenced.get(0).holders().stream().filter(holder -> !holder.isTestCode()).toList();
      Charge charge =
          charges.keySet().stream()
              .filter(each -> each.kind == Problem.Kind.LEAK)
              .findFirst()
              .orElse(new Charge(Problem.Kind.LEAK, holders.get(holders.size() - 1).frame()));
      charges.computeIfAbsent(charge, unused -> new ArrayList<>()).addAll(stillReferenced);
    }
    charges.forEach(
        (charge, blocks) -> problems.add(problem(charge.kind, charge.blamed, mode, blocks)));
  }

  /**
   * If a retry has freed it, something did lead to it. That says nothing of a block that only the
   * failure's path makes, and does not excuse a release that misses one.
   */
  private boolean isClearedByRetry(Leftover left) {
    return retryIsSpotless
        && left.age() != Leftover.Age.AFTER_THE_FAILURE
        && left.whereabouts() != Leftover.Whereabouts.IN_RELEASED_OBJECT;
  }

  /** The test has released it, and the failed call, which had it, has not dropped it either. */
  private boolean hasAReferenceTooMany(Leftover left) {
    return left.whereabouts() == Leftover.Whereabouts.IN_RELEASED_OBJECT
        && !left.optional()
        && left.holders().stream()
            .allMatch(holder -> holder.isTestCode() || (holder.over() && !holder.made()))
        && left.holders().stream().anyMatch(holder -> !holder.isTestCode())
        && takerOf(left).isEmpty();
  }

  private @Nullable Charge chargeFor(Leftover left) {
    Optional<Leftover.Holder> taker = takerOf(left);
    if (taker.isPresent()) {
      boolean dropped =
          taker.get().over() && left.holders().stream().noneMatch(Leftover.Holder::stored);
      return dropped && !taker.get().isTestCode()
          ? new Charge(Problem.Kind.HANDED_OVER, taker.get().frame())
          : null;
    }
    if (!left.isLost()) {
      return null;
    }
    Problem.Kind leak = left.optional() ? Problem.Kind.COLLECTED_LEAK : Problem.Kind.LEAK;
    // From where test code has had the block for its own, the test has itself to blame.
    List<Leftover.Holder> holders =
        left.holders().stream()
            .takeWhile(holder -> !(holder.isTestCode() && holder.made()))
            .toList();
    for (Leftover.Holder holder : holders) {
      if (!holder.over()) {
        return null; // It may yet free the block.
      }
      // A method that has left the block in its object or its arguments has passed the duty on.
      if (!holder.keeps() && !holder.isTestCode()) {
        return new Charge(leak, holder.frame());
      }
    }
    if (left.whereabouts() == Leftover.Whereabouts.IN_RELEASED_OBJECT) {
      return holders.stream()
          .filter(Leftover.Holder::made)
          .findFirst()
          .map(maker -> new Charge(leak, maker.frame()))
          .orElse(null);
    }
    return left.holders().isEmpty() && left.recent() && !left.optional() && !left.frames().isEmpty()
        ? new Charge(Problem.Kind.NO_CULPRIT, Injection.asker(left.frames()))
        : null;
  }

  /**
   * Finds the innermost method that would have taken the block over: one that frees it, or stores
   * it after another library has passed it on, as a dispatcher does.
   */
  private Optional<Leftover.Holder> takerOf(Leftover left) {
    List<Leftover.Holder> given =
        left.holders().stream().takeWhile(holder -> !holder.made()).toList();
    boolean hasMaker = given.size() < left.holders().size();
    boolean crossesPlaces =
        hasMaker
            && given.stream()
                .anyMatch(
                    holder -> !holder.place().equals(left.holders().get(given.size()).place()));
    return given.stream()
        .filter(Leftover.Holder::asArgument)
        .filter(
            holder ->
                takeovers.stream()
                    .anyMatch(
                        taken ->
                            taken.block() == left.key()
                                && taken.method().isInMethodOf(holder.frame())
                                && (taken.frees() || crossesPlaces)))
        // A method that the block passes through twice only dispatches it.
        .min(
            Comparator.comparing(
                holder ->
                    given.stream()
                            .filter(other -> other.frame().isInMethodOf(holder.frame()))
                            .count()
                        > 1));
  }

  static Problem problem(Problem.Kind kind, Frame blamed, Mode mode, List<Leftover> blocks) {
    List<Leftover> largestFirst =
        blocks.stream().sorted(Comparator.comparingLong(left -> -left.bytes())).toList();
    long bytes = blocks.stream().mapToLong(Leftover::bytes).sum();
    String count = Text.count(blocks.stream().mapToLong(Leftover::blocks).sum(), "block");
    List<LabelledStack> story = new ArrayList<>();
    story.add(
        new LabelledStack(
            (bytes > 0 ? Text.bytes(bytes) + " leaked in " + count : count + " leaked")
                + (kind == Problem.Kind.LEAK && mode != Mode.RETRY
                    ? ", which no caller can free."
                    : "."),
            List.of()));
    largestFirst.forEach(left -> story.add(left.stack()));
    return new Problem(
        kind,
        blamed,
        largestFirst.get(0).api(),
        mode,
        story,
        bytes,
        mode == Mode.ONCE ? blamed : null);
  }
}
