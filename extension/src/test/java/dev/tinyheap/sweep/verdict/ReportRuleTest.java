package dev.tinyheap.sweep.verdict;

import static dev.tinyheap.agent.probe.ErrorKind.IO;
import static dev.tinyheap.sweep.facts.CallResult.Kind.FALSE;
import static dev.tinyheap.sweep.facts.CallResult.Kind.OTHER;
import static dev.tinyheap.sweep.facts.Ending.Wait.WITH_TIME_LIMIT;
import static dev.tinyheap.sweep.verdict.Facts.once;
import static dev.tinyheap.sweep.verdict.Row.IN_DOUBT;
import static dev.tinyheap.sweep.verdict.Row.SURVIVED;
import static dev.tinyheap.sweep.verdict.Row.row;

import dev.tinyheap.sweep.path.Frame;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ReportRuleTest {
  @ParameterizedTest
  @EnumSource
  void decides(ReportRule rule) {
    Row.check(
        rule,
        switch (rule) {
          case TOLD ->
              List.of(
                  row("the call throws", SURVIVED, once()),
                  row("it gets over it", SURVIVED, once().call(OTHER).passes()),
                  row(
                      "it says no, and is not repeated",
                      SURVIVED,
                      once().repeatable().call(FALSE)));
          case OTHER_ERROR ->
              List.of(
                  row("it is hidden", SURVIVED, once().call(OTHER)).after(IO),
                  row(
                          "no retry and no second error follow",
                          SURVIVED,
                          once().call(OTHER).repeatable().asksAgain())
                      .after(IO));
          case BEHIND_A_DISPATCHER ->
              List.of(
                  row(
                      "a pipeline may have logged it",
                      IN_DOUBT,
                      once()
                          .failsIn(
                              Facts.TAKE,
                              Facts.FILL,
                              new Frame("other.Pipeline", "fire", "()V", "Pipeline.java", 7))
                          .call(OTHER)));
          case SWALLOWED ->
              List.of(
                  row("the call hides the failure", "SUSPECT SWALLOWED open", once().call(OTHER)));
          case NOT_TOLD ->
              List.of(
                  row("a wait has a limit", IN_DOUBT, once().onOwnThread().waits(WITH_TIME_LIMIT)));
        });
  }
}
