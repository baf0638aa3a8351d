package dev.tinyheap.adapter.testng;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.TestId;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.TestRerunner;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.testng.IConfigurationListener;
import org.testng.IMethodInstance;
import org.testng.IMethodInterceptor;
import org.testng.ITestContext;
import org.testng.ITestListener;
import org.testng.ITestNGMethod;
import org.testng.ITestResult;
import org.testng.TestNG;
import org.testng.TestNGException;
import org.testng.xml.XmlClass;
import org.testng.xml.XmlSuite;
import org.testng.xml.XmlTest;

/** Runs one test of TestNG again. An id is like {@code testng:a.BTest/reads(int)[2]}. */
public final class TestNgRerunner implements TestRerunner {
  private static final Pattern ROW = Pattern.compile("(.*)\\[([0-9]{1,9})]");

  @Override
  public String idOf(TestName test) {
    return test.id();
  }

  @Override
  public Result run(String id, Map<String, String> parameters) {
    try {
      XmlSuite suite = suiteOf(TestId.classIn(id));
      parameters.forEach(
          (name, value) -> {
            if (name.startsWith(Methods.XML_PARAMETER)) {
              suite.getParameters().put(name.substring(Methods.XML_PARAMETER.length()), value);
            }
          });
      OneTest one = new OneTest(TestId.testIn(id));
      TestNG testng = new TestNG(false);
      testng.setVerbose(0);
      testng.setXmlSuites(new ArrayList<>(List.of(suite)));
      testng.addListener(one);
      return Execution.quietly(
          () -> {
            testng.run();
            return new Result(one.ran, one.failure);
          });
    } catch (ClassNotFoundException | TestNGException cannotRunAlone) {
      return new Result(false, cannotRunAlone);
    }
  }

  static XmlSuite suiteOf(Class<?> type) {
    XmlSuite suite = new XmlSuite();
    suite.setName(type.getSimpleName());
    suite.setVerbose(0);
    XmlTest test = new XmlTest(suite);
    test.setName(type.getSimpleName());
    test.setXmlClasses(new ArrayList<>(List.of(new XmlClass(type))));
    return suite;
  }

  /** Picks the test and all that it depends on, and hears how they end. */
  private static final class OneTest
      implements IMethodInterceptor, ITestListener, IConfigurationListener {
    private final String name;
    private final List<Integer> rows;
    private volatile boolean ran;
    private volatile @Nullable Throwable failure;

    OneTest(String test) {
      Matcher row = ROW.matcher(test);
      name = row.matches() ? row.group(1) : test;
      rows = row.matches() ? List.of(Integer.valueOf(row.group(2))) : List.of();
    }

    @Override
    public List<IMethodInstance> intercept(List<IMethodInstance> all, ITestContext context) {
      List<IMethodInstance> needed = new ArrayList<>();
      for (IMethodInstance test : all) {
        if (Methods.nameOf(test.getMethod(), test.getInstance()).equals(name)) {
          test.getMethod().setInvocationNumbers(new ArrayList<>(rows));
          test.getMethod().setInvocationCount(1);
          needed.add(test);
        }
      }
      for (int i = 0; i < needed.size(); i++) {
        for (IMethodInstance other : all) {
          if (!needed.contains(other) && dependsOn(needed.get(i).getMethod(), other.getMethod())) {
            needed.add(other);
          }
        }
      }
      return new ArrayList<>(all.stream().filter(needed::contains).toList());
    }

    /** TestNG takes the names of both methods and groups as regular expressions. */
    private static boolean dependsOn(ITestNGMethod test, ITestNGMethod other) {
      return Arrays.stream(test.getMethodsDependedUpon())
              .anyMatch(
                  wanted ->
                      other
                          .getMethodName()
                          .matches(wanted.replaceFirst("^([\\w$]+\\.)+(?=\\w)", "")))
          || Arrays.stream(test.getGroupsDependedUpon())
              .anyMatch(
                  wanted ->
                      Arrays.stream(other.getGroups()).anyMatch(group -> group.matches(wanted)));
    }

    @Override
    public void onTestSuccess(ITestResult result) {
      if (Methods.nameOf(result.getMethod(), result.getInstance()).equals(name)) {
        ran = true;
      }
    }

    @Override
    public void onTestFailure(ITestResult result) {
      ran = true;
      if (failure == null) {
        failure = Invocation.failureOf(result);
      }
    }

    @Override
    public void onTestSkipped(ITestResult result) {
      onTestFailure(result);
    }

    @Override
    public void onConfigurationFailure(ITestResult result) {
      onTestFailure(result);
    }
  }
}
