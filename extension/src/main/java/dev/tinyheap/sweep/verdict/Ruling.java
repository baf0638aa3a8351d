package dev.tinyheap.sweep.verdict;

import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What one rule has decided.
 *
 * @param doubt why the target cannot be said to have survived, or null
 */
record Ruling(Enum<?> rule, @Nullable Problem problem, @Nullable String doubt) {
  static Optional<Ruling> harmless(Enum<?> rule, boolean applies) {
    return applies ? Optional.of(new Ruling(rule, null, null)) : Optional.empty();
  }

  static Optional<Ruling> doubt(Enum<?> rule, boolean applies, String why) {
    return applies ? Optional.of(new Ruling(rule, null, why)) : Optional.empty();
  }

  static Optional<Ruling> problem(Enum<?> rule, boolean applies, Supplier<Problem> problem) {
    return applies ? Optional.of(new Ruling(rule, problem.get(), null)) : Optional.empty();
  }

  /** Asks rules in their order. The last must always apply. */
  static <R> Ruling first(R[] rules, Function<R, Optional<Ruling>> apply) {
    return Stream.of(rules).map(apply).flatMap(Optional::stream).findFirst().orElseThrow();
  }

  boolean isFinding() {
    return problem != null && problem.kind().isFinding();
  }

  String name() {
    return rule.getDeclaringClass().getSimpleName() + "." + rule.name();
  }
}
