package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import java.lang.reflect.Method;
import java.util.List;
import java.util.Objects;
import org.junit.platform.commons.support.HierarchyTraversalMode;
import org.junit.platform.commons.support.ReflectionSupport;
import org.junit.platform.engine.DiscoverySelector;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.reporting.ReportEntry;
import org.junit.platform.testkit.engine.EngineExecutionResults;
import org.junit.platform.testkit.engine.EngineTestKit;
import org.junit.platform.testkit.engine.Event;

/** Runs case classes in a nested JUnit engine, with the real agent. */
record Run(EngineExecutionResults results) {
  static final String[] PARALLEL = {
    "junit.jupiter.execution.parallel.enabled=true",
    "junit.jupiter.execution.parallel.mode.default=concurrent",
    "junit.jupiter.execution.parallel.config.strategy=fixed",
    "junit.jupiter.execution.parallel.config.fixed.parallelism=4"
  };

  static Run all(Class<?> cases, String... parameters) {
    return of(selectClass(cases), parameters);
  }

  static Run one(Class<?> cases, String name, String... parameters) {
    Method method =
        ReflectionSupport.findMethods(
                cases, each -> each.getName().equals(name), HierarchyTraversalMode.TOP_DOWN)
            .get(0);
    return of(selectMethod(cases, method), parameters);
  }

  static Run of(DiscoverySelector selector, String... parameters) {
    EngineTestKit.Builder kit =
        EngineTestKit.engine("junit-jupiter")
            .selectors(selector)
            .configurationParameter("tinyheap.report", "never");
    for (String parameter : parameters) {
      int equals = parameter.indexOf('=');
      kit.configurationParameter(parameter.substring(0, equals), parameter.substring(equals + 1));
    }
    return new Run(kit.execute());
  }

  /** Returns "name: STATUS" for each test, in the order in which they ended. */
  List<String> outcomes() {
    return results
        .testEvents()
        .finished()
        .map(event -> event.getTestDescriptor().getDisplayName() + ": " + result(event).getStatus())
        .toList();
  }

  List<String> failedNames() {
    return results
        .allEvents()
        .failed()
        .map(event -> event.getTestDescriptor().getDisplayName())
        .toList();
  }

  List<Throwable> failures() {
    return results
        .allEvents()
        .failed()
        .map(event -> result(event).getThrowable().orElseThrow())
        .toList();
  }

  /** Returns the one failure that there must be. */
  Throwable failure() {
    assertThat(failures()).singleElement().isInstanceOf(AssertionError.class);
    return failures().get(0);
  }

  String message() {
    return failure().getMessage();
  }

  List<String> entries(String key) {
    return results
        .allEvents()
        .reportingEntryPublished()
        .map(event -> event.getRequiredPayload(ReportEntry.class).getKeyValuePairs().get(key))
        .filter(Objects::nonNull)
        .toList();
  }

  Run assertPassed(int tests) {
    assertThat(failures()).isEmpty();
    assertThat(results.testEvents().succeeded().count()).isEqualTo(tests);
    return this;
  }

  private static TestExecutionResult result(Event event) {
    return event.getRequiredPayload(TestExecutionResult.class);
  }
}
