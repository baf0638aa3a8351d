package dev.tinyheap.suites;

import dev.tinyheap.suites.Verdict.Status;
import java.io.IOException;
import java.io.ObjectOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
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
  static final String RESULTS = "results.ser";

  private final Queue<Verdict> verdicts = new ConcurrentLinkedQueue<>();

  public static void main(String[] classes) throws IOException {
    Child child = new Child();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(Arrays.stream(classes).map(DiscoverySelectors::selectClass).toList())
                .build(),
            child);
    try (var out = new ObjectOutputStream(Files.newOutputStream(Path.of(RESULTS)))) {
      out.writeObject(child.verdicts.toArray(Verdict[]::new));
      out.writeObject(ProcessHandle.current().info().totalCpuDuration().orElseThrow());
    }
    System.exit(0); // A suite may leave threads running.
  }

  @Override
  public void executionSkipped(TestIdentifier test, String reason) {
    add(test, Status.SKIPPED, reason);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    Status status = Status.valueOf(result.getStatus().name());
    if (test.isTest() || status != Status.SUCCESSFUL) {
      add(test, status, result.getThrowable().map(Child::describe).orElse(""));
    }
  }

  private void add(TestIdentifier test, Status status, String message) {
    String owner =
        test.getSource().orElse(null) instanceof MethodSource method
            ? method.getClassName() + "."
            : "";
    verdicts.add(
        new Verdict(test.getUniqueId(), owner + test.getLegacyReportingName(), status, message));
  }

  private static String describe(Throwable failure) {
    StringBuilder text = new StringBuilder(failure.toString());
    for (Throwable suppressed : failure.getSuppressed()) {
      text.append("\nSuppressed: ").append(suppressed);
    }
    if (failure.getCause() != null) {
      text.append("\nCaused by: ").append(failure.getCause());
    }
    return text.toString();
  }
}
