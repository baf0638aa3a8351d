package dev.tinyheap.sweep.verdict;

import static java.util.Objects.requireNonNull;

import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Judges a run's leftovers together, so that one bug gives one problem. */
final class LeakRulings {
  private LeakRulings() {}

  static List<Ruling> of(List<LeakCase> blocks) {
    List<Ruling> rulings =
        blocks.stream()
            .map(block -> Ruling.first(LeakRule.values(), rule -> rule.apply(block)))
            .toList();
    List<Ruling> findings = rulings.stream().filter(Ruling::isFinding).toList();
    Map<Object, Ruling> joined = new LinkedHashMap<>();
    for (Ruling ruling : rulings) {
      Problem problem = ruling.problem();
      Ruling into = ruling.isFinding() ? causeOf(ruling, findings) : ruling;
      Problem first = into.problem();
      if (problem == null || first == null) {
        joined.put(ruling, ruling);
      } else {
        joined.merge(
            List.of(first.kind(), first.blamed()),
            new Ruling(into.rule(), first.withBlocksOf(problem), null),
            (known, more) ->
                new Ruling(
                    known.rule(), requireNonNull(known.problem()).withBlocksOf(problem), null));
      }
    }
    return List.copyOf(joined.values());
  }

  /**
   * What lies in a released object is most likely kept there by a block that was lost, if any was.
   * And a method that has dropped some of what it made is most likely to blame for the rest.
   */
  private static Ruling causeOf(Ruling finding, List<Ruling> findings) {
    Ruling cause =
        ((LeakRule) finding.rule()).compareTo(LeakRule.DROPPED) > 0
            ? Collections.min(findings, Comparator.comparing(ruling -> (LeakRule) ruling.rule()))
            : finding;
    return requireNonNull(cause.problem()).blocks().get(0).holders().stream()
        .filter(holder -> holder.made() && isDrop(cause))
        .flatMap(
            maker ->
                findings.stream()
                    .filter(
                        other ->
                            isDrop(other)
                                && requireNonNull(other.problem())
                                    .blamed()
                                    .isInMethodOf(maker.frame())))
        .findFirst()
        .orElse(cause);
  }

  private static boolean isDrop(Ruling finding) {
    return finding.rule() == LeakRule.DROPPED || finding.rule() == LeakRule.WRAPPER_DROPPED;
  }
}
