package dev.tinyheap.adapter;

import org.testng.IExecutionListener;
import org.testng.TestNG;

/** TestNG finds this on the class path, so that it needs no {@code -javaagent}. */
public final class TestNgService implements IExecutionListener {
  @Override
  public void onExecutionStart() {
    Adapters.frameworkStarts(TestNG.class, false);
  }

  /** TestNG 6 has no default for it. */
  @Override
  public void onExecutionFinish() {}
}
