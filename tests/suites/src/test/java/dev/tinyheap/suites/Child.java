package dev.tinyheap.suites;

import dev.tinyheap.suites.TestResult.Status;
import java.io.IOException;
import java.util.Arrays;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** The child JVM: runs the classes that it is given, and leaves the verdicts in a file. */
final class Child implements TestExecutionListener {

  private final Queue<TestResult> verdicts = new ConcurrentLinkedQueue<>();

  public static void main(String[] classes) throws IOException {
    Child child = new Child();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(Arrays.stream(classes).map(DiscoverySelectors::selectClass).toList())
                .build(),
            child);
    TestResults.saveAndExit(child.verdicts);
  }

  @Override
  public void executionSkipped(TestIdentifier test, String reason) {
    add(test, Status.SKIPPED, reason);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    Status status = Status.valueOf(result.getStatus().name());
    if (test.isTest() || status != Status.SUCCESSFUL) {
      add(test, status, result.getThrowable().map(TestResults::describe).orElse(""));
    }
  }

  private void add(TestIdentifier test, Status status, String message) {
    String owner =
        test.getSource().orElse(null) instanceof MethodSource method
            ? method.getClassName() + "."
            : "";
    verdicts.add(
        new TestResult(test.getUniqueId(), owner + test.getLegacyReportingName(), status, message));
  }
}
