package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.testkit.engine.EngineTestKit;

/** Runs a test that may be meant to fail, and returns what happened. */
final class Verdicts {
  /** How one test or run ended; {@code failure} is null if it passed. */
  record Verdict(String name, Throwable failure) {}

  private Verdicts() {}

  static List<Verdict> of(Class<?> cases, String method) {
    return EngineTestKit.engine("junit-jupiter")
        .selectors(selectMethod(cases, method))
        .execute()
        .allEvents()
        .finished()
        .filter(
            event ->
                event.getTestDescriptor().isTest()
                    || event
                        .getRequiredPayload(TestExecutionResult.class)
                        .getThrowable()
                        .isPresent())
        .map(
            event ->
                new Verdict(
                    event.getTestDescriptor().getDisplayName(),
                    event
                        .getRequiredPayload(TestExecutionResult.class)
                        .getThrowable()
                        .orElse(null)))
        .toList();
  }

  /** Returns the failures' messages by the name of their test or run. */
  static Map<String, String> failures(Class<?> cases, String method) {
    List<Verdict> verdicts = of(cases, method);
    assertThat(verdicts).isNotEmpty();
    return verdicts.stream()
        .filter(verdict -> verdict.failure != null)
        .collect(Collectors.toMap(Verdict::name, verdict -> verdict.failure.toString()));
  }

  static String failure(Class<?> cases, String method) {
    Collection<String> failures = failures(cases, method).values();
    assertThat(failures).hasSize(1);
    return failures.iterator().next();
  }
}
