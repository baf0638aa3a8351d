package dev.tinyheap.junit;

import java.util.ArrayList;
import java.util.List;
import org.testng.annotations.DataProvider;
import org.testng.annotations.Factory;
import org.testng.annotations.Test;

/** Not nested in {@link TestNgCases}, where TestNG would not find what a method depends on. */
public class TestNgDependent {
  static final List<String> CALLS = new ArrayList<>();
  private final int instance;

  @Factory(dataProvider = "rows")
  public TestNgDependent(int instance) {
    this.instance = instance;
  }

  @DataProvider
  public static Object[] rows() {
    return new Object[] {0, 1};
  }

  @Test
  public void first() {
    CALLS.add("first");
  }

  @Test
  public void other() {
    CALLS.add("other");
  }

  @Test(dependsOnMethods = "first", dataProvider = "rows")
  public void second(int row) {
    CALLS.add("second " + row + " of " + instance);
  }
}
