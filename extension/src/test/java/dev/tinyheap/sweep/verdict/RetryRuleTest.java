package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.sweep.facts.CallResult.Kind.THREW;
import static dev.tinyheap.sweep.facts.Ending.Kind.DIED;
import static dev.tinyheap.sweep.facts.Ending.Kind.FAILED;
import static dev.tinyheap.sweep.facts.Harm.When.IN_LATER_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.IN_SECOND_CALL;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.UNREACHABLE;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.MADE;
import static dev.tinyheap.sweep.verdict.Facts.Block.block;
import static dev.tinyheap.sweep.verdict.Facts.Damage.error;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Facts.retry;
import static dev.tinyheap.sweep.verdict.Facts.twice;
import static dev.tinyheap.sweep.verdict.Row.SURVIVED;
import static dev.tinyheap.sweep.verdict.Row.row;

import dev.tinyheap.sweep.verdict.Facts.Block;
import dev.tinyheap.sweep.verdict.Facts.Damage;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RetryRuleTest {
  @ParameterizedTest
  @EnumSource
  void decides(RetryRule rule) {
    Facts first = once().repeatable();
    Damage again = error(IN_SECOND_CALL);
    Block lost = block(UNREACHABLE).by(FILL, MADE);
    Row.check(
        rule,
        switch (rule) {
          case CANNOT_BE_CALLED_TWICE ->
              List.of(
                  row(
                      "any second call does harm",
                      SURVIVED,
                      first,
                      retry().with(again),
                      twice().with(again)),
                  row(
                      "any second call kills",
                      SURVIVED,
                      first,
                      retry().ends(DIED),
                      twice().ends(DIED)));
          case CLOSED_ITSELF ->
              List.of(
                  row(
                      "it crashes",
                      "SUSPECT UNSAFE_AFTERWARDS open in RETRY",
                      first,
                      retry().freesOlderBlocks().with(Damage.crash(IN_SECOND_CALL)),
                      twice()));
          case BREAKS ->
              List.of(
                  row(
                      "it crashes",
                      "FAULTY CRASH open in RETRY",
                      first,
                      retry().with(Damage.crash(IN_SECOND_CALL)),
                      twice()),
                  row(
                      "it frees again",
                      "FAULTY MEMORY_ERROR open in RETRY",
                      first,
                      retry().freesOlderBlocks().with(again),
                      twice()),
                  row(
                      "it does harm",
                      "FAULTY MEMORY_ERROR open in RETRY",
                      first,
                      retry().with(again),
                      twice()),
                  row(
                      "harm comes later",
                      "FAULTY MEMORY_ERROR open in RETRY",
                      first,
                      retry().with(error(IN_LATER_CALL)),
                      twice()),
                  row(
                      "the JVM dies",
                      "FAULTY CRASH open in RETRY",
                      first,
                      retry().ends(DIED),
                      twice()));
          case REFUSED ->
              List.of(row("it throws", SURVIVED, first, retry().secondCall(THREW).ends(FAILED)));
          case REPEATS_TEST_CODE ->
              List.of(
                  row("the test counts calls", SURVIVED, first, retry().callsBack().ends(FAILED)));
          case TEST_THEN_FAILS ->
              List.of(
                  row(
                      "an assertion fails",
                      "SUSPECT WRONG_AFTER_RETRY open in RETRY",
                      first,
                      retry().ends(FAILED)));
          case LEAKS ->
              List.of(
                  row(
                      "only after a failure",
                      "FAULTY LEAK open in RETRY",
                      first,
                      retry().leaves(lost),
                      twice()));
          case WORKS ->
              List.of(
                  row("all is well", SURVIVED, first, retry()),
                  row(
                      "any second call leaks",
                      SURVIVED,
                      first,
                      retry().leaves(lost),
                      twice().leaves(lost)),
                  row(
                      "it leaves an optional block",
                      SURVIVED,
                      first,
                      retry().leaves(block(UNREACHABLE).optional()),
                      twice()));
        });
  }
}
