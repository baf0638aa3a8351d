package dev.tinyheap.natives;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Collectors;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.testkit.engine.EngineExecutionResults;
import org.junit.platform.testkit.engine.EngineTestKit;

/** Runs a faulty test on its own, and keeps the line that its report must name. */
final class Outcomes {
  private static volatile String line;

  private Outcomes() {}

  /** Returns the failure of a method without parameters as text, or "" if it passed. */
  static String failureOf(Class<?> cases, String method) {
    EngineExecutionResults results =
        EngineTestKit.engine("junit-jupiter")
            .selectors(DiscoverySelectors.selectMethod(cases, method))
            .configurationParameter("tinyheap.report", "never")
            .execute();
    assertThat(results.testEvents().started().count()).isPositive();
    return results
        .allEvents()
        .failed()
        .map(
            event ->
                event
                    .getRequiredPayload(TestExecutionResult.class)
                    .getThrowable()
                    .orElseThrow()
                    .toString())
        .collect(Collectors.joining("\n"));
  }

  /** Returns its argument, and remembers the caller's line. */
  static <T> T here(T value) {
    StackTraceElement caller = new Throwable().getStackTrace()[1];
    line = "(" + caller.getFileName() + ":" + caller.getLineNumber() + ")";
    return value;
  }

  static String line() {
    return line;
  }
}
