package dev.tinyheap.suites;

import dev.tinyheap.suites.TestResult.Status;
import java.util.LinkedHashMap;
import java.util.Map;
import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunListener;

/** Like {@link Child}, with JUnit 4 alone. */
final class JUnit4Child extends RunListener {
  private final Map<Description, TestResult> verdicts = new LinkedHashMap<>();

  public static void main(String[] names) throws Exception {
    JUnit4Child child = new JUnit4Child();
    JUnitCore core = new JUnitCore();
    core.addListener(child);
    core.run(TestResults.load(names));
    TestResults.saveAndExit(child.verdicts.values());
  }

  @Override
  public void testFailure(Failure failure) {
    add(failure.getDescription(), Status.FAILED, TestResults.describe(failure.getException()));
  }

  @Override
  public void testAssumptionFailure(Failure failure) {
    add(failure.getDescription(), Status.ABORTED, "");
  }

  @Override
  public void testFinished(Description test) {
    add(test, Status.SUCCESSFUL, "");
  }

  private void add(Description test, Status status, String message) {
    String name = test.getClassName() + "." + test.getMethodName();
    verdicts.putIfAbsent(test, new TestResult(name, name, status, message));
  }
}
