package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.agent.probe.ErrorKind.ALLOCATION;
import static dev.tinyheap.agent.probe.ErrorKind.CHECKED_THROW;
import static dev.tinyheap.agent.probe.ErrorKind.IO;
import static dev.tinyheap.sweep.facts.Leftover.Age.AFTER_THE_FAILURE;
import static dev.tinyheap.sweep.facts.Leftover.Age.BEFORE_THE_CALL;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.FREED_BY_CLOSE;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.HELD;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.IN_PLAIN_OBJECT;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.IN_RELEASED_OBJECT;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.LEAKS_ANYWAY;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.UNREACHABLE;
import static dev.tinyheap.sweep.facts.Mode.CONTROL;
import static dev.tinyheap.sweep.facts.Mode.ONCE;
import static dev.tinyheap.sweep.facts.Mode.PERSISTENT;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.DROPS_WRAPPER;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.GOT_AS_ARGUMENT;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.IN_OTHER_JAR;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.KEEPS;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.MADE;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.STILL_RUNS;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.STORED;
import static dev.tinyheap.sweep.verdict.Facts.Block.block;
import static dev.tinyheap.sweep.verdict.Facts.CLOSE;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.OPEN;
import static dev.tinyheap.sweep.verdict.Facts.TAKE;
import static dev.tinyheap.sweep.verdict.Facts.TEST;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Facts.plain;
import static dev.tinyheap.sweep.verdict.Facts.retry;
import static dev.tinyheap.sweep.verdict.Facts.traced;
import static dev.tinyheap.sweep.verdict.Row.IN_DOUBT;
import static dev.tinyheap.sweep.verdict.Row.SURVIVED;
import static dev.tinyheap.sweep.verdict.Row.row;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.sweep.facts.Leftover;
import dev.tinyheap.sweep.facts.Leftover.Wrapper.State;
import dev.tinyheap.sweep.verdict.Facts.Block;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class LeakRuleTest {
  @ParameterizedTest
  @EnumSource
  void decides(LeakRule rule) {
    Row.check(
        rule,
        switch (rule) {
          case LEAKS_ANYWAY ->
              List.of(
                  row("a new block", IN_DOUBT, once().leaves(block(LEAKS_ANYWAY))),
                  compared(
                      "the clean run loses it too",
                      IN_DOUBT,
                      lostOfThose(),
                      control().leaves(lostOfThose())),
                  row("an old one", SURVIVED, once().leaves(block(LEAKS_ANYWAY).passedIn())));
          case RELEASE_CUT_SHORT ->
              List.of(
                  row(
                      "its caller is innocent",
                      "FAULTY LEAK close",
                      once().failsIn(TAKE, CLOSE, OPEN).leaves(inClose()),
                      traced(ONCE).failsIn(TAKE, CLOSE, OPEN).leaves(inClose()),
                      control().freesIn(CLOSE)));
          case FREED_BY_RETRY -> List.of(retried("a dropped block", SURVIVED, dropped()));
          case NOT_REPEATED ->
              List.of(
                  row(
                      "the traced run loses another",
                      IN_DOUBT,
                      once().leaves(dropped()),
                      traced(ONCE).leaves(dropped().fromAnotherStack())));
          case KEPT_BY_ANOTHER ->
              List.of(
                  row(
                      "its maker has closed it",
                      "FAULTY LEAK open",
                      once().leaves(dropped()).leaves(passedUp()),
                      traced(ONCE)
                          .leaves(dropped().wrapped(State.CLOSED))
                          .leaves(passedUp().wrapped(State.OPEN)),
                      control()));
          case WRAPPER_DROPPED ->
              List.of(
                  compared(
                      "a registry still leads to it",
                      "FAULTY LEAK fill",
                      registered(),
                      control().closesItsWrapper().returnsFrom(OPEN)),
                  compared(
                      "a reader of the same arena is innocent",
                      "FAULTY LEAK open",
                      block(UNREACHABLE)
                          .wrapped(State.OPEN)
                          .by(FILL, GOT_AS_ARGUMENT)
                          .by(OPEN, MADE, DROPS_WRAPPER),
                      control().closesItsWrapper()));
          case WAITS_TO_BE_FETCHED ->
              List.of(
                  compared(
                      "it waits in a closed queue",
                      IN_DOUBT,
                      missedByRelease(),
                      control().leavesItInAReleasedObject()),
                  compared(
                      "closing has made it",
                      IN_DOUBT,
                      missedByRelease().made(AFTER_THE_FAILURE),
                      control()));
          case TAKEN_OVER ->
              List.of(
                  compared(
                      "it has been stored",
                      IN_DOUBT,
                      argument().by(OPEN, STORED),
                      control().takesOver(FILL, true)));
          case ARGUMENT_NOT_TAKEN ->
              List.of(
                  compared(
                      "it is usually freed",
                      "SUSPECT HANDED_OVER fill",
                      argument(),
                      control().takesOver(FILL, true)),
                  compared(
                      "another library usually stores it",
                      "SUSPECT HANDED_OVER fill",
                      argument().by(OPEN, MADE, IN_OTHER_JAR),
                      control().takesOver(FILL, false)),
                  compared(
                      "a dispatcher has stored it, and is gone",
                      "SUSPECT HANDED_OVER fill",
                      block(UNREACHABLE)
                          .by(FILL, GOT_AS_ARGUMENT, KEEPS)
                          .by(OPEN, GOT_AS_ARGUMENT, STORED, IN_OTHER_JAR),
                      control().takesOver(OPEN, true)),
                  compared(
                      "a helper usually frees it",
                      "SUSPECT HANDED_OVER fill",
                      argument(),
                      control().freesIn(FILL)));
          case ALWAYS_ON_THE_JAVA_HEAP ->
              List.of(lost("a heap buffer", SURVIVED, dropped().fromUnpooled("buffer").optional()));
          case FREED_BY_CLOSE ->
              List.of(row("closing frees it", SURVIVED, once().leaves(block(FREED_BY_CLOSE))));
          case SCRATCH_IN_PLAIN_OBJECT ->
              List.of(
                  compared(
                          "no method could free it",
                          "FAULTY LEAK fill",
                          block(IN_PLAIN_OBJECT).by(FILL, MADE, KEEPS),
                          control().freesIn(FILL))
                      .whereTheCallUsuallyFrees());
          case SCRATCH_STILL_HELD ->
              List.of(
                  compared(
                          "a method might",
                          "SUSPECT NOT_FREED fill",
                          block(HELD).by(FILL, MADE, KEEPS),
                          control().freesIn(FILL))
                      .whereTheCallUsuallyFrees());
          case STILL_HELD ->
              List.of(
                  row("the test holds it", IN_DOUBT, once().leaves(block(HELD))),
                  row("it is optional", SURVIVED, once().leaves(block(HELD).optional())),
                  compared("it is only borrowed", IN_DOUBT, argument(), control()),
                  compared(
                      "another method frees it",
                      IN_DOUBT,
                      argument(),
                      control().takesOver(CLOSE, true)),
                  compared(
                      "its own library usually stores it",
                      IN_DOUBT,
                      argument().by(OPEN, MADE),
                      control().takesOver(FILL, false)));
          case HOLDER_STILL_RUNS ->
              List.of(
                  lost("its maker", IN_DOUBT, block(UNREACHABLE).by(FILL, MADE, STILL_RUNS)),
                  compared(
                      "a user",
                      IN_DOUBT,
                      block(IN_RELEASED_OBJECT).by(OPEN, STILL_RUNS),
                      control()));
          case LOST_IN_RECOVERY ->
              List.of(
                  lost(
                      "its subscriber may have dropped it",
                      "SUSPECT LOST_IN_RECOVERY fill",
                      block(UNREACHABLE).by(FILL, Block.Did.RECOVERED).by(OPEN, MADE)));
          case DROPPED ->
              List.of(
                  lost("by its maker", "FAULTY LEAK fill", dropped()),
                  lost(
                      "by a dependency that has only called its maker",
                      "SUSPECT NO_CULPRIT fill",
                      block(UNREACHABLE).by(FILL, MADE, KEEPS).by(Facts.OPERATOR, MADE)),
                  lost(
                      "closing has not freed it",
                      "FAULTY LEAK fill",
                      dropped().wrapped(State.CLOSED)),
                  compared(
                      "a careless test usually gets it",
                      "FAULTY LEAK fill",
                      lostOfThose(),
                      control().leaves(block(LEAKS_ANYWAY))),
                  lost(
                      "by its maker's caller",
                      "FAULTY LEAK open",
                      block(UNREACHABLE).by(FILL, MADE, KEEPS).by(OPEN)),
                  lost(
                      "test code only passes it",
                      "FAULTY LEAK open",
                      block(UNREACHABLE).by(TEST).by(OPEN)),
                  lost(
                      "it is left to the collector",
                      "SUSPECT COLLECTED_LEAK fill",
                      dropped().optional()),
                  lost(
                      "a direct buffer that is left to the collector",
                      "SUSPECT COLLECTED_LEAK fill",
                      dropped().fromUnpooled("directBuffer").optional()),
                  lost(
                      "a heap buffer, where all must be freed",
                      "FAULTY LEAK fill",
                      dropped().fromUnpooled("buffer")),
                  lost("after an I/O error", "FAULTY LEAK fill", dropped()).after(IO),
                  lost(
                          "after a throw that may never happen",
                          "SUSPECT IF_IT_CAN_HAPPEN fill",
                          dropped())
                      .after(CHECKED_THROW),
                  row(
                      "only by a second failure",
                      "FAULTY LEAK fill in PERSISTENT",
                      once().asksAgain(),
                      plain(PERSISTENT).leaves(dropped()),
                      traced(PERSISTENT).leaves(dropped())),
                  row(
                      "its caller drops the rest",
                      "FAULTY LEAK fill",
                      once().leaves(dropped()).leaves(passedUp()),
                      traced(ONCE).leaves(dropped()).leaves(passedUp())),
                  retried(
                      "a retry does not make it",
                      "FAULTY LEAK fill",
                      dropped().made(AFTER_THE_FAILURE)),
                  row(
                      "what it keeps joins it",
                      "FAULTY LEAK fill",
                      once().leaves(dropped()).leaves(retained()),
                      traced(ONCE).leaves(dropped()).leaves(retained()),
                      control()));
          case NOT_RETURNED ->
              List.of(
                  compared(
                      "the method that filled it is innocent",
                      "FAULTY LEAK open",
                      block(IN_RELEASED_OBJECT).by(FILL, MADE, KEEPS).by(OPEN, MADE, KEEPS),
                      control().returnsFrom(OPEN)),
                  compared(
                      "nobody ever closes its wrapper",
                      "FAULTY LEAK open",
                      registered(),
                      control().returnsFrom(OPEN)));
          case RELEASE_THREW ->
              List.of(
                  compared(
                      "the failed call is innocent",
                      "FAULTY LEAK close",
                      missedByRelease().whoseReleaseThrew(),
                      control()));
          case NOT_FREED_BY_CALL ->
              List.of(
                  compared(
                      "its maker is innocent",
                      "FAULTY LEAK open",
                      block(IN_RELEASED_OBJECT).by(FILL, MADE, KEEPS).by(OPEN, MADE, KEEPS),
                      control().freesIn(OPEN)));
          case MISSED_BY_RELEASE ->
              List.of(
                  compared(
                      "a helper would have replaced it",
                      "FAULTY LEAK open",
                      block(IN_RELEASED_OBJECT).by(FILL, KEEPS).by(OPEN, MADE, KEEPS),
                      control().freesIn(FILL)),
                  compared("its maker hid it", "FAULTY LEAK fill", missedByRelease(), control()),
                  row(
                      "a retry is no excuse",
                      "FAULTY LEAK fill",
                      once().repeatable().leaves(missedByRelease()),
                      traced(ONCE).leaves(missedByRelease()),
                      control(),
                      retry()));
          case NOT_FETCHED ->
              List.of(
                  row(
                      "a release could not be made",
                      IN_DOUBT,
                      once().missesARelease().leaves(retained()),
                      traced(ONCE).leaves(retained()),
                      control()));
          case EXTRA_REFERENCE ->
              List.of(
                  compared("the failed call keeps one", "FAULTY LEAK open", retained(), control()));
          case NO_HOLDER ->
              List.of(lost("a new block", "SUSPECT NO_CULPRIT take", block(UNREACHABLE)));
          case LOST_BY_TEST ->
              List.of(
                  lost(
                      "all pass the duty on",
                      IN_DOUBT,
                      block(UNREACHABLE).by(FILL, MADE, KEEPS).by(OPEN, KEEPS)),
                  lost(
                      "test code has made it",
                      IN_DOUBT,
                      block(UNREACHABLE).by(TEST, MADE).by(OPEN)),
                  lost("nobody had an old one", IN_DOUBT, block(UNREACHABLE).made(BEFORE_THE_CALL)),
                  lost("nobody had an optional one", SURVIVED, block(UNREACHABLE).optional()),
                  compared(
                      "only the test had it",
                      IN_DOUBT,
                      block(IN_RELEASED_OBJECT).by(TEST),
                      control()));
        });
  }

  @Test
  void aTracedRunThatLosesAnotherBlockIsNoticed() {
    Evidence evidence =
        new Evidence(Row.target(ALLOCATION, false))
            .with(once().run, once().leaves(dropped()).build(ALLOCATION));

    assertThat(evidence.isMissedBy(traced(ONCE).leaves(dropped()).build(ALLOCATION))).isFalse();
    assertThat(
            evidence.isMissedBy(
                traced(ONCE).leaves(dropped().fromAnotherStack()).build(ALLOCATION)))
        .isTrue();
  }

  private static Block dropped() {
    return block(UNREACHABLE).by(FILL, MADE);
  }

  private static Block missedByRelease() {
    return block(IN_RELEASED_OBJECT).by(FILL, MADE, KEEPS).by(OPEN, KEEPS);
  }

  private static Block registered() {
    return block(IN_RELEASED_OBJECT)
        .wrapped(State.OPEN)
        .by(FILL, MADE, KEEPS, DROPS_WRAPPER)
        .by(OPEN, MADE, KEEPS, DROPS_WRAPPER);
  }

  private static Block passedUp() {
    return block(UNREACHABLE).fromAnotherStack().by(FILL, MADE, KEEPS).by(OPEN, MADE);
  }

  private static Block lostOfThose() {
    return block(Leftover.Whereabouts.LOST_OF_THOSE).by(FILL, MADE);
  }

  private static Block inClose() {
    return block(UNREACHABLE).by(CLOSE, KEEPS).by(OPEN);
  }

  private static Block retained() {
    return block(IN_RELEASED_OBJECT).fromAnotherStack().by(OPEN, KEEPS);
  }

  private static Block argument() {
    return block(HELD).passedIn().by(FILL, GOT_AS_ARGUMENT);
  }

  private static Facts control() {
    return traced(CONTROL).passes();
  }

  private static Row lost(String name, String expected, Block block) {
    return row(name, expected, once().leaves(block), traced(ONCE).leaves(block));
  }

  private static Row retried(String name, String expected, Block block) {
    return row(
        name, expected, once().repeatable().leaves(block), traced(ONCE).leaves(block), retry());
  }

  private static Row compared(String name, String expected, Block block, Facts control) {
    return row(name, expected, once().leaves(block), traced(ONCE).leaves(block), control);
  }
}
