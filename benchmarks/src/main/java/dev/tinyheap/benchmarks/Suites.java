package dev.tinyheap.benchmarks;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;

import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.TinyHeap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.platform.launcher.LauncherSession;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Whole tests through JUnit's launcher; the time is for one test. */
@State(Scope.Thread)
@OperationsPerInvocation(Suites.TESTS)
public class Suites {
  static final int TESTS = 400;

  @Param({"Empty", "EmptyWatched", "Fours", "FoursSwept"})
  public String suite = "";

  /** One for all, since the index that is written at its end is no test's cost. */
  private final LauncherSession session = LauncherFactory.openSession();

  @TearDown
  public void end() {
    session.close();
  }

  @Benchmark
  public void run() throws ClassNotFoundException {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    session
        .getLauncher()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(selectClass(Class.forName(Suites.class.getName() + "$" + suite)))
                .build(),
            listener);
    if (listener.getSummary().getTestsSucceededCount() != TESTS) {
      throw new IllegalStateException(suite + " did not pass.");
    }
  }

  static class Empty {
    @RepeatedTest(TESTS)
    void empty() {}
  }

  @TinyHeap
  static class EmptyWatched extends Empty {}

  /** A sweep of one allocation has four runs, so it and its baseline come in groups of four. */
  @ParameterizedClass
  @MethodSource("groups")
  abstract static class Groups {
    @Parameter int group;

    static IntStream groups() {
      return IntStream.range(0, TESTS / 4);
    }
  }

  static class Fours extends Groups {
    @RepeatedTest(4)
    void empty() {}
  }

  static class FoursSwept extends Groups {
    @FailEachAllocation
    void oneAllocation() {
      UNSAFE.freeMemory(UNSAFE.allocateMemory(256));
    }
  }
}
