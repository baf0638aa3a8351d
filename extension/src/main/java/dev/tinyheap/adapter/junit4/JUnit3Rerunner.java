package dev.tinyheap.adapter.junit4;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.TestId;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.TestRerunner;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Map;
import junit.framework.AssertionFailedError;
import junit.framework.Test;
import junit.framework.TestCase;
import junit.framework.TestResult;
import junit.framework.TestSuite;
import org.jspecify.annotations.Nullable;

/** Runs one {@code TestCase} again. An id is like {@code junit3:a.BTest/testReads}. */
public final class JUnit3Rerunner implements TestRerunner {
  static String idOf(TestCase test) {
    return TestId.of("junit3", test.getClass(), String.valueOf(test.getName()));
  }

  static boolean isSuiteMethod(Method method) {
    return method.getName().equals("suite")
        && Modifier.isStatic(method.getModifiers())
        && method.getParameterCount() == 0;
  }

  @Override
  public String idOf(TestName test) {
    return test.id();
  }

  @Override
  public Result run(String id, Map<String, String> parameters) {
    return Execution.quietly(
        () -> {
          OneTest result = new OneTest(id);
          try {
            suiteOf(TestId.classIn(id)).run(result);
          } catch (ReflectiveOperationException e) {
            return new Result(false, e);
          }
          return new Result(result.runCount() > 0 || result.failure != null, result.failure);
        });
  }

  /** The whole suite, since it may wrap its tests in set-up code. */
  private static Test suiteOf(Class<?> type) throws ReflectiveOperationException {
    for (Method method : type.getMethods()) {
      if (isSuiteMethod(method) && method.getDeclaringClass() == type) {
        return (Test) method.invoke(null);
      }
    }
    return new TestSuite(type);
  }

  private static final class OneTest extends TestResult {
    private final String id;
    private @Nullable Throwable failure;

    OneTest(String id) {
      this.id = id;
    }

    @Override
    protected void run(TestCase test) {
      if (idOf(test).equals(id)) {
        super.run(test);
      }
    }

    @Override
    public synchronized void addError(Test test, Throwable thrown) {
      failure = failure != null ? failure : thrown;
    }

    @Override
    public synchronized void addFailure(Test test, AssertionFailedError thrown) {
      addError(test, thrown);
    }
  }
}
