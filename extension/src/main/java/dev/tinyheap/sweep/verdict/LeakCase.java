package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Mode;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.UsualFates;
import dev.tinyheap.sweep.path.Frame;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One leftover, with all that the {@link LeakRule}s ask about it.
 *
 * @param all the leftovers of its run
 * @param plain the run that the traced one has repeated
 * @param control the traced run in which nothing failed, if one was needed
 * @param retryIsSpotless whether all was freed once the failed call had been made again
 */
record LeakCase(
    Leftover left,
    List<Leftover> all,
    RunFacts plain,
    @Nullable RunFacts control,
    Mode mode,
    boolean retryIsSpotless) {
  UsualFates usual() {
    return control == null ? UsualFates.UNKNOWN : control.fates();
  }

  /** Tells whether the clean run leaves such blocks too, but never loses them. */
  boolean isLostOnlyOnFailure() {
    return is(Leftover.Whereabouts.LOST_OF_THOSE)
        && control != null
        && control.ending().passed()
        && control.leftovers().stream()
            .noneMatch(
                other -> other.key() == left.key() && other.whereabouts() == left.whereabouts());
  }

  /** Returns the innermost release that had the block, and was under way at the failure. */
  Optional<Leftover.Holder> failedRelease() {
    return holders().stream()
        .filter(
            holder ->
                holder.isRelease()
                    && holder.over()
                    && requireNonNull(plain.injection()).library().contains(holder.frame()))
        .findFirst();
  }

  Optional<Leftover.Holder> dropper() {
    return holders().stream().filter(LeakRule::hasDropped).findFirst();
  }

  /** Returns the innermost call that has dropped a wrapper which the clean run closes. */
  Optional<Leftover.Holder> wrapperDropper() {
    return left.isLost()
            && left.hasWrapper(Leftover.Wrapper.State.OPEN)
            && usual().closed().contains(left.key())
        ? libraryHolders().stream()
            .filter(holder -> holder.over() && holder.dropsWrapper())
            .findFirst()
        : Optional.empty();
  }

  boolean is(Leftover.Whereabouts where) {
    return left.whereabouts() == where;
  }

  /** Returns the calls that had the block, up to where test code has made it for itself. */
  List<Leftover.Holder> holders() {
    return left.holders().stream()
        .takeWhile(holder -> !(holder.isTestCode() && holder.made()))
        .toList();
  }

  List<Leftover.Holder> libraryHolders() {
    return holders().stream().filter(holder -> !holder.isTestCode()).toList();
  }

  /**
   * Returns the call that frees the block when nothing fails, if it has had the block and is over.
   */
  Optional<Leftover.Holder> usualFreer() {
    return endedCallOf(usual().freedBy().get(left.key()));
  }

  /** Returns the call that has made the block, and returns it when nothing fails. */
  Optional<Leftover.Holder> usualReturner() {
    return endedCallOf(usual().returnedBy().get(left.key())).filter(Leftover.Holder::made);
  }

  private Optional<Leftover.Holder> endedCallOf(@Nullable Frame method) {
    return libraryHolders().stream()
        .filter(holder -> method != null && holder.over() && holder.frame().isInMethodOf(method))
        .findFirst();
  }

  /**
   * Finds the innermost method that would have taken the block over: one that frees it, or stores
   * it after another library has passed it on, as a dispatcher does.
   */
  Optional<Leftover.Holder> taker() {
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
                usual().transfers().stream()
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

  /**
   * If a method has only passed the block to the library that then failed, returns where it entered
   * that.
   */
  Leftover.Holder behindDispatcher(Leftover.Holder taker) {
    List<Leftover.Holder> inner =
        left.holders().stream()
            .takeWhile(holder -> !holder.equals(taker))
            .filter(
                holder ->
                    holder.asArgument() && !holder.isTestCode() && !holder.frame().isAllocator())
            .toList();
    return inner.stream()
        .takeWhile(
            holder ->
                holder.place().equals(inner.get(0).place())
                    && !holder.place().equals(taker.place()))
        .reduce((first, later) -> later)
        .orElse(taker);
  }

  /** Blames a method for this block alone. {@code why} follows its name. */
  Problem blame(Problem.Kind kind, Frame blamed, String why) {
    // Release 0.3.0 blamed a dropper, or the maker of what lay in a released object, or else its
    // outermost holder.
    List<Frame> earlier =
        dropper()
            .or(
                () ->
                    libraryHolders().stream()
                        .filter(holder -> is(Leftover.Whereabouts.IN_RELEASED_OBJECT))
                        .reduce((inner, outer) -> inner.made() ? inner : outer))
            .stream()
            .map(Leftover.Holder::frame)
            .toList();
    return Problem.ofLeak(
        kind == Problem.Kind.LEAK && left.optional() ? Problem.Kind.COLLECTED_LEAK : kind,
        blamed,
        mode,
        why,
        List.of(left),
        earlier);
  }
}
