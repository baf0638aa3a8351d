package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;

import java.util.List;
import org.testng.ITestListener;
import org.testng.ITestResult;
import org.testng.SkipException;
import org.testng.TestNG;
import org.testng.annotations.AfterClass;
import org.testng.annotations.AfterMethod;
import org.testng.annotations.BeforeClass;
import org.testng.annotations.BeforeGroups;
import org.testng.annotations.BeforeMethod;
import org.testng.annotations.DataProvider;
import org.testng.annotations.Test;

/** Tests of TestNG. A name says how its test is to end. */
public final class TestNgCases implements ITestListener {
  public static class Plain {
    private long fixture;
    private long ofGroup;

    @BeforeMethod
    public void allocate() {
      fixture = UNSAFE.allocateMemory(16);
    }

    @AfterMethod
    public void free() {
      UNSAFE.freeMemory(fixture);
    }

    @BeforeGroups("some")
    public void allocateForGroup() {
      ofGroup = UNSAFE.allocateMemory(17);
    }

    @AfterClass
    public void freeForGroup() {
      UNSAFE.freeMemory(ofGroup);
    }

    @Test(groups = "some")
    public void passes() {
      allocateAndFree(1);
    }

    @Test
    public void failsByLeak() {
      UNSAFE.allocateMemory(24);
    }

    @Test(timeOut = 60_000)
    public void failsByLeakOnAnotherThread() {
      UNSAFE.allocateMemory(25);
    }

    @Test(expectedExceptions = IllegalStateException.class)
    public void passesByThrowing() {
      throw new IllegalStateException();
    }

    @Test(expectedExceptions = OutOfMemoryError.class, timeOut = 60_000)
    @TinyHeap(failAfter = 0)
    public void passesByAnInjectedFailure() {
      allocateAndFree(1);
    }

    @Test
    public void skipsWithoutFreeing() {
      UNSAFE.allocateMemory(26);
      throw new SkipException("on purpose");
    }

    @DataProvider
    public Object[] rows() {
      return new Object[] {0, 1};
    }

    @Test(dataProvider = "rows")
    public void leaksInOne(int row) {
      UNSAFE.allocateMemory(29L * row);
    }
  }

  @TinyHeap(scope = Scope.CLASS)
  public static class Shared {
    private long kept;

    @BeforeClass
    public void leak() {
      UNSAFE.allocateMemory(33);
    }

    @AfterClass
    public void free() {
      UNSAFE.freeMemory(kept);
    }

    @Test
    public void passesWhileItKeeps() {
      kept = UNSAFE.allocateMemory(34);
    }
  }

  /** Runs the cases, and prints what a listener hears. */
  public static void main(String[] args) {
    TestNG testng = new TestNG(false);
    testng.setVerbose(0);
    testng.setTestClasses(new Class<?>[] {Plain.class, Shared.class});
    testng.addListener(new TestNgCases());
    testng.run();
  }

  @Override
  public void onTestSuccess(ITestResult result) {
    print("passed", result);
  }

  @Override
  public void onTestSkipped(ITestResult result) {
    print("skipped", result);
  }

  @Override
  public void onTestFailure(ITestResult result) {
    print("failed", result);
    System.out.println(result.getThrowable());
  }

  private static void print(String how, ITestResult result) {
    System.out.println("> " + result.getName() + List.of(result.getParameters()) + " " + how);
  }
}
