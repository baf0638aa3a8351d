package dev.tinyheap.suites;

import dev.tinyheap.suites.TestResult.Status;
import java.util.ArrayList;
import java.util.List;
import org.testng.ITestListener;
import org.testng.ITestResult;
import org.testng.TestNG;

/** Like {@link Child}, with TestNG alone. */
final class TestNgChild implements ITestListener {
  private final List<TestResult> verdicts = new ArrayList<>();

  public static void main(String[] names) throws Exception {
    TestNgChild child = new TestNgChild();
    TestNG testng = new TestNG(false);
    testng.setTestClasses(TestResults.load(names));
    testng.addListener(child);
    testng.run();
    TestResults.saveAndExit(child.verdicts);
  }

  @Override
  public void onTestSuccess(ITestResult result) {
    add(result, Status.SUCCESSFUL, "");
  }

  @Override
  public void onTestSkipped(ITestResult result) {
    add(result, Status.SKIPPED, "");
  }

  @Override
  public void onTestFailure(ITestResult result) {
    add(result, Status.FAILED, TestResults.describe(result.getThrowable()));
  }

  private void add(ITestResult result, Status status, String message) {
    String name = result.getMethod().getQualifiedName();
    verdicts.add(new TestResult(name, name, status, message));
  }
}
