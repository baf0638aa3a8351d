package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.sweep.facts.CallResult.Kind.FALSE;
import static dev.tinyheap.sweep.facts.CallResult.Kind.OTHER;
import static dev.tinyheap.sweep.facts.CallResult.Kind.THREW;
import static dev.tinyheap.sweep.facts.CallResult.Kind.VOID;
import static dev.tinyheap.sweep.facts.Ending.Kind.DIED;
import static dev.tinyheap.sweep.facts.Ending.Kind.EXITED;
import static dev.tinyheap.sweep.facts.Ending.Kind.FAILED;
import static dev.tinyheap.sweep.facts.Ending.Wait.FOR_EVER;
import static dev.tinyheap.sweep.facts.Ending.Wait.WITH_TIME_LIMIT;
import static dev.tinyheap.sweep.facts.Harm.When.IN_ADDED_RELEASE;
import static dev.tinyheap.sweep.facts.Harm.When.IN_FAILED_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.IN_LATER_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.IN_RELEASE;
import static dev.tinyheap.sweep.facts.Harm.When.IN_SECOND_CALL;
import static dev.tinyheap.sweep.facts.Harm.When.OUTSIDE_CALLS;
import static dev.tinyheap.sweep.facts.Leftover.Age.AFTER_THE_FAILURE;
import static dev.tinyheap.sweep.facts.Leftover.Age.BEFORE_THE_CALL;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.FREED_BY_CLOSE;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.HELD;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.IN_RELEASED_OBJECT;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.LEAKS_ANYWAY;
import static dev.tinyheap.sweep.facts.Leftover.Whereabouts.UNREACHABLE;
import static dev.tinyheap.sweep.facts.Mode.CONTROL;
import static dev.tinyheap.sweep.facts.Mode.ONCE;
import static dev.tinyheap.sweep.facts.Mode.PERSISTENT;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.GOT_AS_ARGUMENT;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.IN_OTHER_JAR;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.KEEPS;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.MADE;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.STILL_RUNS;
import static dev.tinyheap.sweep.verdict.Facts.Block.Did.STORED;
import static dev.tinyheap.sweep.verdict.Facts.Block.block;
import static dev.tinyheap.sweep.verdict.Facts.CLOSE;
import static dev.tinyheap.sweep.verdict.Facts.Damage.crash;
import static dev.tinyheap.sweep.verdict.Facts.Damage.error;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.FREE;
import static dev.tinyheap.sweep.verdict.Facts.OPEN;
import static dev.tinyheap.sweep.verdict.Facts.TAKE;
import static dev.tinyheap.sweep.verdict.Facts.TEST;
import static dev.tinyheap.sweep.verdict.Facts.frame;
import static dev.tinyheap.sweep.verdict.Facts.laterIn;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Facts.plain;
import static dev.tinyheap.sweep.verdict.Facts.retry;
import static dev.tinyheap.sweep.verdict.Facts.traced;
import static dev.tinyheap.sweep.verdict.Facts.twice;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.tinyheap.sweep.facts.CallResult;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.Target;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.verdict.Facts.Block;
import dev.tinyheap.sweep.verdict.Facts.Damage;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

/** Each row has a case, its verdict, and just the runs that the evidence must ask for, in order. */
class VerdictTest {
  private static final String SURVIVED = "SURVIVED";
  private static final String UNREPORTED = "NOT_TRIED";
  private static final String IN_DOUBT = "NOT_TRIED, for another test";
  private static final Target TARGET =
      new Target(
          new FailurePath(1, FailurePath.FIRST_TURN),
          List.of(TAKE, FILL, OPEN),
          1,
          new CallResult(OTHER, ""));

  @TestFactory
  List<DynamicTest> leaks() {
    return List.of(
        row("nothing is left", SURVIVED, once()),
        lost("its maker drops it", "FAULTY LEAK fill", dropped()),
        lost(
            "its maker passes the duty on",
            "FAULTY LEAK open",
            block(UNREACHABLE).by(FILL, MADE, KEEPS).by(OPEN)),
        lost(
            "all pass the duty on",
            IN_DOUBT,
            block(UNREACHABLE).by(FILL, MADE, KEEPS).by(OPEN, KEEPS)),
        lost("its holder still runs", IN_DOUBT, block(UNREACHABLE).by(FILL, MADE, STILL_RUNS)),
        lost("test code has made it", IN_DOUBT, block(UNREACHABLE).by(TEST, MADE).by(OPEN)),
        lost("test code only passes it", "FAULTY LEAK open", block(UNREACHABLE).by(TEST).by(OPEN)),
        lost("it is left to the collector", "SUSPECT COLLECTED_LEAK fill", dropped().optional()),
        lost("a release misses it", "FAULTY LEAK fill", missedByRelease()),
        lost("nobody had a new one", "SUSPECT NO_CULPRIT take", block(UNREACHABLE)),
        lost("nobody had an old one", IN_DOUBT, block(UNREACHABLE).made(BEFORE_THE_CALL)),
        lost("nobody had an optional one", SURVIVED, block(UNREACHABLE).optional()),
        row(
            "the traced run loses another",
            IN_DOUBT,
            once().leaves(dropped()),
            traced(ONCE).leaves(dropped().fromAnotherStack())),
        row("it is still held", IN_DOUBT, once().leaves(block(HELD))),
        row("an optional one is held", SURVIVED, once().leaves(block(HELD).optional())),
        row("closing frees it", SURVIVED, once().leaves(block(FREED_BY_CLOSE))),
        row("a new one leaks anyway", IN_DOUBT, once().leaves(block(LEAKS_ANYWAY))),
        row("an old one leaks anyway", SURVIVED, once().leaves(block(LEAKS_ANYWAY).passedIn())),
        row(
            "only a second failure loses it",
            "FAULTY LEAK fill in PERSISTENT",
            once().asksAgain(),
            plain(PERSISTENT).leaves(dropped()),
            traced(PERSISTENT).leaves(dropped())),
        row("a second failure loses nothing", SURVIVED, once().asksAgain(), plain(PERSISTENT)),
        retried("a retry frees it", SURVIVED, dropped()),
        retried(
            "only the failure's path makes it",
            "FAULTY LEAK fill",
            dropped().made(AFTER_THE_FAILURE)),
        retried("a retry excuses no release", "FAULTY LEAK fill", missedByRelease()));
  }

  @TestFactory
  List<DynamicTest> references() {
    Block retained = block(IN_RELEASED_OBJECT).fromAnotherStack().by(OPEN, KEEPS);
    return List.of(
        lost("the failed call keeps one", "FAULTY LEAK open", retained),
        lost("a running call has it", IN_DOUBT, block(IN_RELEASED_OBJECT).by(OPEN, STILL_RUNS)),
        lost("only the test had it", IN_DOUBT, block(IN_RELEASED_OBJECT).by(TEST)),
        row(
            "it lies in what was lost",
            "FAULTY LEAK fill",
            once().leaves(dropped()).leaves(retained),
            traced(ONCE).leaves(dropped()).leaves(retained),
            control()),
        given(
            "it waits in a closed queue",
            IN_DOUBT,
            missedByRelease(),
            control().leavesItInAReleasedObject()),
        lost("closing has made it", IN_DOUBT, missedByRelease().made(AFTER_THE_FAILURE)),
        row(
            "the test might have fetched it",
            IN_DOUBT,
            leaving(retained, once().missesARelease()).toArray(Facts[]::new)));
  }

  @TestFactory
  List<DynamicTest> arguments() {
    return List.of(
        given(
            "it is usually freed",
            "SUSPECT HANDED_OVER fill",
            argument(),
            traced(CONTROL).takesOver(FILL, true)),
        given("it is only borrowed", IN_DOUBT, argument(), traced(CONTROL)),
        given(
            "another method frees it",
            IN_DOUBT,
            argument(),
            traced(CONTROL).takesOver(CLOSE, true)),
        given(
            "it has been stored",
            IN_DOUBT,
            argument().by(OPEN, STORED),
            traced(CONTROL).takesOver(FILL, true)),
        given(
            "its own library usually stores it",
            IN_DOUBT,
            argument().by(OPEN, MADE),
            traced(CONTROL).takesOver(FILL, false)),
        given(
            "another library usually stores it",
            "SUSPECT HANDED_OVER fill",
            argument().by(OPEN, MADE, IN_OTHER_JAR),
            traced(CONTROL).takesOver(FILL, false)));
  }

  @TestFactory
  List<DynamicTest> harms() {
    String finding = "FAULTY MEMORY_ERROR open";
    String suspect = "SUSPECT UNSAFE_AFTERWARDS open";
    return List.of(
        harm("in the failed call", finding, error(IN_FAILED_CALL)),
        harm("a crash there", "FAULTY CRASH fill", crash(IN_FAILED_CALL).in(laterIn(FILL), OPEN)),
        harm("in a release", finding, error(IN_RELEASE)),
        harm("a crash in a release", "FAULTY CRASH open", crash(IN_RELEASE)),
        harm(
            "the method that freed is blamed",
            "FAULTY MEMORY_ERROR fill",
            error(IN_RELEASE).freedIn(FREE, laterIn(FILL), OPEN)),
        harm(
            "a wrapper of both is not",
            finding,
            error(IN_RELEASE).freedIn(FREE, FILL, laterIn(OPEN))),
        harm(
            "an added release of the same object", finding, error(IN_ADDED_RELEASE).onSameObject()),
        harm(
            "an added release of what the call freed",
            finding,
            error(IN_ADDED_RELEASE).freedIn(OPEN)),
        harm("another added release", IN_DOUBT, error(IN_ADDED_RELEASE)),
        harm("in the test's code", IN_DOUBT, error(IN_RELEASE).in()),
        harm("the test uses what the call freed", suspect, error(OUTSIDE_CALLS).in().freedIn(OPEN)),
        harm("bad input", IN_DOUBT, error(IN_RELEASE).badInput()),
        harm("input that the call freed", suspect, error(IN_RELEASE).badInput().freedIn(OPEN)),
        harm(
            "such input in an added release",
            IN_DOUBT,
            error(IN_ADDED_RELEASE).badInput().freedIn(OPEN)),
        harm("a later crash", SURVIVED, crash(IN_LATER_CALL)),
        harm("later on the same object", finding, error(IN_LATER_CALL).onSameObject()),
        harm("later on what the call freed", finding, error(IN_LATER_CALL).freedIn(OPEN)),
        harm("later elsewhere", suspect, error(IN_LATER_CALL)),
        row("later, with no way to know", finding, once().call(VOID).with(error(IN_LATER_CALL))),
        row("later, after a usual result", suspect, once().call(OTHER).with(error(IN_LATER_CALL))),
        row("later, after a no", IN_DOUBT, once().call(FALSE).with(error(IN_LATER_CALL))),
        row(
            "on a library's thread",
            "FAULTY MEMORY_ERROR fill",
            once().onOwnThread().with(error(OUTSIDE_CALLS).in(FREE, laterIn(FILL)))),
        row(
            "where only that thread's loop is shared",
            "FAULTY MEMORY_ERROR close",
            once().onOwnThread().with(error(OUTSIDE_CALLS).in(CLOSE, FREE, FREE, OPEN))),
        row(
            "a finding goes before a suspect",
            finding,
            once().with(error(IN_LATER_CALL)).with(error(IN_RELEASE))),
        row(
            "a finding explains the leaks",
            finding,
            once().with(error(IN_RELEASE)).leaves(dropped()),
            traced(ONCE).leaves(dropped())),
        row(
            "a lambda is part of its method",
            finding,
            once()
                .failsIn(TAKE, frame("lambda$open$0", "()V", 31), OPEN)
                .with(error(IN_FAILED_CALL).in(frame("lambda$open$0", "()V", 32), OPEN))));
  }

  @TestFactory
  List<DynamicTest> retries() {
    Facts first = once().repeatable();
    Damage again = error(IN_SECOND_CALL);
    return List.of(
        row("it works", SURVIVED, first, retry()),
        row("a call that returned is not repeated", SURVIVED, once().repeatable().call(FALSE)),
        row(
            "nor is one that did harm",
            "FAULTY CRASH open",
            once().repeatable().with(crash(IN_RELEASE))),
        row(
            "it does harm",
            "FAULTY MEMORY_ERROR open in RETRY",
            first,
            retry().with(again),
            twice()),
        row("so does any second call", SURVIVED, first, retry().with(again), twice().with(again)),
        row(
            "harm comes later",
            "FAULTY MEMORY_ERROR open in RETRY",
            first,
            retry().with(error(IN_LATER_CALL)),
            twice()),
        row("the JVM dies", "FAULTY CRASH open in RETRY", first, retry().ends(DIED), twice()),
        row("it dies of any second call", SURVIVED, first, retry().ends(DIED), twice().ends(DIED)),
        row("it is refused", SURVIVED, first, retry().secondCall(THREW).ends(FAILED)),
        row(
            "the test then fails",
            "SUSPECT WRONG_AFTER_RETRY open in RETRY",
            first,
            retry().ends(FAILED)),
        row("it leaks", "FAULTY LEAK open in RETRY", first, retry().leaves(dropped()), twice()),
        row(
            "any second call leaks",
            SURVIVED,
            first,
            retry().leaves(dropped()),
            twice().leaves(dropped())),
        row(
            "it leaves an optional block",
            SURVIVED,
            first,
            retry().leaves(dropped().optional()),
            twice()));
  }

  @TestFactory
  List<DynamicTest> endings() {
    return List.of(
        row(
            "death in the failed call",
            "FAULTY CRASH fill",
            once().diesIn(FREE, laterIn(FILL), OPEN)),
        row("death with no frames", "FAULTY CRASH open", once().ends(DIED)),
        row("death in a call with no address", "FAULTY CRASH open", once().diesIn(FREE, CLOSE)),
        row(
            "a J in a class's name is no address",
            "FAULTY CRASH open",
            once().diesIn(frame("read", "(Llib/Json;)J", 60))),
        row("death in a call with an address", "SUSPECT EXIT open", once().diesIn(FREE)),
        row("death in the test's code", "SUSPECT EXIT open", once().diesIn()),
        row(
            "an exit, after which no run is made",
            "SUSPECT EXIT open",
            once().repeatable().asksAgain().ends(EXITED)),
        row(
            "the library waits for ever",
            "SUSPECT HANG open",
            once().repeatable().waits(FOR_EVER, CLOSE)),
        row(
            "a test that was not told waits",
            "SUSPECT HANG fill",
            once().onOwnThread().waits(FOR_EVER)),
        row("a test that was told waits", SURVIVED, once().waits(FOR_EVER)),
        row("a wait has a limit", UNREPORTED, once().onOwnThread().waits(WITH_TIME_LIMIT)),
        row("the call hides the failure", "SUSPECT SWALLOWED open", once().call(OTHER)),
        row("the call gets over it", SURVIVED, once().call(OTHER).passes()),
        row("the call says no", SURVIVED, once().call(FALSE)));
  }

  private static Block dropped() {
    return block(UNREACHABLE).by(FILL, MADE);
  }

  private static Block missedByRelease() {
    return block(IN_RELEASED_OBJECT).by(FILL, MADE, KEEPS).by(OPEN, KEEPS);
  }

  @Test
  void aRetryThatWasSharedWithOtherCallsStandsForItsOwn() {
    Facts once = once().repeatable().leaves(block(HELD));
    Evidence waiting = new Evidence(TARGET).with(once.run, once.build());
    assertThat(waiting.toRetry()).isEqualTo(once.build().call().repeatable()).isNotNull();
    assertThat(describe(Verdict.of(waiting))).isEqualTo(IN_DOUBT);

    Evidence whole = waiting.withSharedRetry(RunFacts.ofRetries(Set.of(waiting.toRetry())));

    assertThat(whole.nextRun()).isNull();
    assertThat(describe(Verdict.of(whole))).isEqualTo(SURVIVED);
  }

  private static Block argument() {
    return block(HELD).passedIn().by(FILL, GOT_AS_ARGUMENT);
  }

  private static DynamicTest lost(String name, String expected, Block block) {
    return row(name, expected, leaving(block, once()).toArray(Facts[]::new));
  }

  /** What lies in a released object is also looked for when nothing fails. */
  private static Stream<Facts> leaving(Block block, Facts first) {
    return Stream.of(first.leaves(block), traced(ONCE).leaves(block), control())
        .limit(block.isInReleasedObject() ? 3 : 2);
  }

  private static DynamicTest retried(String name, String expected, Block block) {
    return row(
        name,
        expected,
        Stream.concat(leaving(block, once().repeatable()), Stream.of(retry()))
            .toArray(Facts[]::new));
  }

  private static DynamicTest given(String name, String expected, Block block, Facts control) {
    return row(name, expected, once().leaves(block), traced(ONCE).leaves(block), control);
  }

  private static DynamicTest harm(String name, String expected, Damage damage) {
    return row(name, expected, once().with(damage));
  }

  private static DynamicTest row(String name, String expected, Facts... runs) {
    return dynamicTest(
        name,
        () -> {
          Evidence evidence = new Evidence(TARGET);
          for (Facts facts : runs) {
            assertThat(evidence.nextRun()).as(name).isEqualTo(facts.run);
            evidence = evidence.with(facts.run, facts.build());
          }
          assertThat(evidence.nextRun()).as(name).isNull();
          assertThat(describe(Verdict.of(evidence))).as(name).isEqualTo(expected);
        });
  }

  private static String describe(Verdict verdict) {
    if (verdict.problems().isEmpty()) {
      return verdict.outcome() + (verdict.triesAnotherTest() ? ", for another test" : "");
    }
    return verdict.problems().stream()
        .map(
            problem ->
                problem.kind()
                    + " "
                    + problem.blamed().method()
                    + (problem.mode() == ONCE ? "" : " in " + problem.mode()))
        .collect(Collectors.joining(", ", verdict.outcome() + " ", ""));
  }

  private static Facts control() {
    return traced(CONTROL).passes();
  }
}
