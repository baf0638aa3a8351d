package dev.tinyheap.adapter.junit4;

import dev.tinyheap.adapter.common.Execution;
import dev.tinyheap.adapter.common.TestId;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.TestRerunner;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.Request;
import org.junit.runner.Runner;
import org.junit.runner.manipulation.Filter;
import org.junit.runner.manipulation.NoTestsRemainException;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunListener;

/** Runs one test of JUnit 4 again. An id is like {@code junit4:a.BTest/reads[2]}. */
public final class JUnit4Rerunner implements TestRerunner {
  /** RandomizedRunner's seed. A sweep needs all runs of a test to take the same path. */
  private static final String SEED = "tests.seed";

  @Override
  public String idOf(TestName test) {
    return test.id();
  }

  @Override
  public Result run(String id, Map<String, String> parameters) {
    boolean seeded = System.getProperties().putIfAbsent(SEED, "1") == null;
    try {
      Class<?> type = TestId.classIn(id);
      Filter one = new OneTest(type.getName(), TestId.testIn(id));
      Runner runner = Request.aClass(type).getRunner();
      one.apply(runner);
      Outcome outcome = new Outcome(one);
      JUnitCore core = new JUnitCore();
      core.addListener(outcome);
      Execution.quietly(() -> core.run(runner));
      return new Result(outcome.ran, outcome.failure);
    } catch (ClassNotFoundException | NoTestsRemainException notFound) {
      return new Result(false, null);
    } finally {
      if (seeded) {
        System.clearProperty(SEED);
      }
    }
  }

  private static final class OneTest extends Filter {
    private final String type;
    private final String name;

    OneTest(String type, String name) {
      this.type = type;
      this.name = name;
    }

    @Override
    public boolean shouldRun(Description node) {
      return node.isTest()
          ? Descriptions.stableName(node).equals(name)
              && (node.getClassName().equals(type) || Descriptions.classOf(node) == null)
          : node.getChildren().stream().anyMatch(this::shouldRun);
    }

    @Override
    public String describe() {
      return name;
    }
  }

  /** A runner that cannot filter runs all of its tests. The others' failures are left out. */
  private static final class Outcome extends RunListener {
    private final Filter one;
    private volatile boolean ran;
    private volatile @Nullable Throwable failure;

    Outcome(Filter one) {
      this.one = one;
    }

    @Override
    public void testStarted(Description test) {
      if (one.shouldRun(test)) {
        ran = true;
      }
    }

    @Override
    public void testFailure(Failure failed) {
      Description where = failed.getDescription();
      if (failure == null
          && (where.getMethodName() == null
              || where.getMethodName().equals("initializationError")
              || one.shouldRun(where))) {
        ran = true;
        failure = failed.getException();
      }
    }

    @Override
    public void testAssumptionFailure(Failure failed) {
      testFailure(failed);
    }
  }
}
