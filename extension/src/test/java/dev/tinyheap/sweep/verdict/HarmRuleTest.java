package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.agent.probe.ErrorKind.IO;
import static dev.tinyheap.sweep.facts.CallResult.Kind.FALSE;
import static dev.tinyheap.sweep.facts.CallResult.Kind.OTHER;
import static dev.tinyheap.sweep.facts.CallResult.Kind.VOID;
import static dev.tinyheap.sweep.facts.Harm.When.IN_ADDED_RELEASE;
import static dev.tinyheap.sweep.facts.Harm.When.IN_FAILED_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.IN_LATER_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.IN_RELEASE;
import static dev.tinyheap.sweep.facts.Harm.When.OUTSIDE_CALLS;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.UNREACHABLE;
import static dev.tinyheap.sweep.facts.Mode.ONCE;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.MADE;
import static dev.tinyheap.sweep.verdict.Facts.Block.block;
import static dev.tinyheap.sweep.verdict.Facts.CLOSE;
import static dev.tinyheap.sweep.verdict.Facts.Damage.crash;
import static dev.tinyheap.sweep.verdict.Facts.Damage.error;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.FREE;
import static dev.tinyheap.sweep.verdict.Facts.OPEN;
import static dev.tinyheap.sweep.verdict.Facts.TAKE;
import static dev.tinyheap.sweep.verdict.Facts.frame;
import static dev.tinyheap.sweep.verdict.Facts.laterIn;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Facts.traced;
import static dev.tinyheap.sweep.verdict.Row.IN_DOUBT;
import static dev.tinyheap.sweep.verdict.Row.SURVIVED;
import static dev.tinyheap.sweep.verdict.Row.row;

import dev.tinyheap.sweep.verdict.Facts.Damage;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class HarmRuleTest {
  private static final String FINDING = "FAULTY MEMORY_ERROR open";
  private static final String SUSPECT = "SUSPECT UNSAFE_AFTERWARDS open";

  @ParameterizedTest
  @EnumSource
  void decides(HarmRule rule) {
    Row.check(
        rule,
        switch (rule) {
          case BROKEN_AFTER_ERROR ->
              List.of(
                  harm("a crash", SURVIVED, crash(IN_RELEASE)).after(IO),
                  harm("the test's own bad free", IN_DOUBT, error(IN_RELEASE).in()).after(IO));
          case TEST_USES_WHAT_WAS_FREED ->
              List.of(
                  harm("itself", SUSPECT, error(OUTSIDE_CALLS).in().freedIn(OPEN)),
                  harm("as input", SUSPECT, error(IN_RELEASE).badInput().freedIn(OPEN)));
          case TESTS_OWN ->
              List.of(
                  harm("in its code", IN_DOUBT, error(IN_RELEASE).in()),
                  harm("bad input", IN_DOUBT, error(IN_RELEASE).badInput()),
                  harm(
                      "freed input in an added release",
                      IN_DOUBT,
                      error(IN_ADDED_RELEASE).badInput().freedIn(OPEN)));
          case OUR_ADDITION ->
              List.of(
                  harm("another object's release", IN_DOUBT, error(IN_ADDED_RELEASE)),
                  harm("of what the call freed", IN_DOUBT, error(IN_ADDED_RELEASE).freedIn(OPEN)));
          case IN_CALL_OR_RELEASE ->
              List.of(
                  harm("in the failed call", FINDING, error(IN_FAILED_CALL)),
                  harm(
                      "a crash there",
                      "FAULTY CRASH fill",
                      crash(IN_FAILED_CALL).in(laterIn(FILL), OPEN)),
                  harm("in a release", FINDING, error(IN_RELEASE)),
                  harm("after an I/O error", FINDING, error(IN_RELEASE)).after(IO),
                  harm("a crash in a release", "FAULTY CRASH open", crash(IN_RELEASE)),
                  harm(
                      "the method that freed is blamed",
                      "FAULTY MEMORY_ERROR fill",
                      error(IN_RELEASE).freedIn(FREE, laterIn(FILL), OPEN)),
                  harm(
                      "a wrapper of both is not",
                      FINDING,
                      error(IN_RELEASE).freedIn(FREE, FILL, laterIn(OPEN))),
                  harm(
                      "an added release of the same object",
                      FINDING,
                      error(IN_ADDED_RELEASE).onSameObject()),
                  row(
                      "no retry follows",
                      "FAULTY CRASH open",
                      once().repeatable().with(crash(IN_RELEASE))),
                  row(
                      "a finding goes before a suspect",
                      FINDING,
                      once().with(error(IN_LATER_CALL)).with(error(IN_RELEASE))),
                  row(
                      "a finding explains the leaks",
                      FINDING,
                      once().with(error(IN_RELEASE)).leaves(block(UNREACHABLE).by(FILL, MADE)),
                      traced(ONCE).leaves(block(UNREACHABLE).by(FILL, MADE))),
                  row(
                      "a lambda is part of its method",
                      FINDING,
                      once()
                          .failsIn(TAKE, frame("lambda$open$0", "()V", 31), OPEN)
                          .with(
                              error(IN_FAILED_CALL).in(frame("lambda$open$0", "()V", 32), OPEN))));
          case TEST_IGNORED_A_NO ->
              List.of(row("false", IN_DOUBT, once().call(FALSE).with(error(IN_LATER_CALL))));
          case LATER_CRASH_OF_SAME_OBJECT ->
              List.of(harm("in a finally", SUSPECT, crash(IN_LATER_CALL).onSameObject()));
          case LATER_CRASH -> List.of(harm("of another object", SURVIVED, crash(IN_LATER_CALL)));
          case UNAVOIDABLE ->
              List.of(
                  harm("on the same object", FINDING, error(IN_LATER_CALL).onSameObject()),
                  harm("on what the call freed", FINDING, error(IN_LATER_CALL).freedIn(OPEN)),
                  row("with no way to know", FINDING, once().call(VOID).with(error(IN_LATER_CALL))),
                  row(
                      "on a library's thread",
                      "FAULTY MEMORY_ERROR fill",
                      once().onOwnThread().with(error(OUTSIDE_CALLS).in(FREE, laterIn(FILL)))),
                  row(
                      "where only that thread's loop is shared",
                      "FAULTY MEMORY_ERROR close",
                      once().onOwnThread().with(error(OUTSIDE_CALLS).in(CLOSE, FREE, FREE, OPEN))));
          case LATER_MISUSE ->
              List.of(
                  harm("elsewhere", SUSPECT, error(IN_LATER_CALL)),
                  row(
                      "after a usual result",
                      SUSPECT,
                      once().call(OTHER).with(error(IN_LATER_CALL))));
        });
  }

  private static Row harm(String name, String expected, Damage damage) {
    return row(name, expected, once().with(damage));
  }
}
