package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.agent.probe.ErrorKind.IO;
import static dev.tinyheap.sweep.facts.Ending.Kind.DIED;
import static dev.tinyheap.sweep.facts.Ending.Kind.EXITED;
import static dev.tinyheap.sweep.facts.Ending.Kind.LOST;
import static dev.tinyheap.sweep.facts.Ending.Kind.STUCK;
import static dev.tinyheap.sweep.facts.Ending.Wait.FOR_EVER;
import static dev.tinyheap.sweep.facts.Mode.PERSISTENT;
import static dev.tinyheap.sweep.verdict.Facts.CLOSE;
import static dev.tinyheap.sweep.verdict.Facts.FILL;
import static dev.tinyheap.sweep.verdict.Facts.FREE;
import static dev.tinyheap.sweep.verdict.Facts.OPEN;
import static dev.tinyheap.sweep.verdict.Facts.TAKE;
import static dev.tinyheap.sweep.verdict.Facts.frame;
import static dev.tinyheap.sweep.verdict.Facts.laterIn;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Facts.plain;
import static dev.tinyheap.sweep.verdict.Row.IN_DOUBT;
import static dev.tinyheap.sweep.verdict.Row.SURVIVED;
import static dev.tinyheap.sweep.verdict.Row.row;

import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class EndingRuleTest {
  @ParameterizedTest
  @EnumSource
  void decides(EndingRule rule) {
    Row.check(
        rule,
        switch (rule) {
          case ENDS ->
              List.of(
                  row("nothing is left", SURVIVED, once()),
                  row(
                      "nor after a second failure",
                      SURVIVED,
                      once().asksAgain(),
                      plain(PERSISTENT)));
          case WORKER_LOST -> List.of(row("it was killed", IN_DOUBT, once().ends(LOST)));
          case AFTER_OTHER_ERROR ->
              List.of(
                  row("death", IN_DOUBT, once().diesIn(FREE, OPEN)).after(IO),
                  row("a wait", SURVIVED, once().onOwnThread().waits(FOR_EVER)).after(IO));
          case DIED_IN_LIBRARY ->
              List.of(
                  row(
                      "in the failed call",
                      "FAULTY CRASH fill",
                      once().diesIn(FREE, laterIn(FILL), OPEN)),
                  row("with no frames", "FAULTY CRASH open", once().ends(DIED)),
                  row("in a call with no address", "FAULTY CRASH open", once().diesIn(FREE, CLOSE)),
                  row(
                      "a J in a class's name is no address",
                      "FAULTY CRASH open",
                      once().diesIn(frame("read", "(Llib/Json;)J", 60))));
          case EXITED ->
              List.of(
                  row("death in a call with an address", "SUSPECT EXIT open", once().diesIn(FREE)),
                  row("death in the test's code", "SUSPECT EXIT open", once().diesIn()),
                  row(
                      "an exit, after which no run is made",
                      "SUSPECT EXIT open",
                      once().repeatable().asksAgain().ends(EXITED)));
          case TOLD_AND_WAITS ->
              List.of(row("the call has thrown", SURVIVED, once().waits(FOR_EVER)));
          case HANGS ->
              List.of(
                  row(
                      "the library waits",
                      "SUSPECT HANG open",
                      once().repeatable().waits(FOR_EVER, CLOSE)),
                  row(
                      "a dependency has only called the project",
                      "SUSPECT HANG fill",
                      once()
                          .failsIn(
                              TAKE,
                              FILL,
                              new Frame("net.Pipeline", "fire", "()V", "Pipeline.java", 1))
                          .waits(FOR_EVER, CLOSE)),
                  row(
                      "a test that was not told waits",
                      "SUSPECT HANG fill",
                      once().onOwnThread().waits(FOR_EVER)));
          case STUCK ->
              List.of(row("in a call of ours", IN_DOUBT, once().onOwnThread().ends(STUCK)));
        });
  }
}
