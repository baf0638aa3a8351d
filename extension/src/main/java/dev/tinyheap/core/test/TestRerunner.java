package dev.tinyheap.core.test;

import dev.tinyheap.core.finding.TestName;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Runs single tests of one framework again. A worker JVM makes it by its class name, so each has a
 * public constructor without arguments.
 */
public interface TestRerunner extends AutoCloseable {
  /**
   * How a test ended.
   *
   * @param ran false if the test was not found, or was skipped
   * @param failure the first failure or abortion of the test or of its containers
   */
  record Result(boolean ran, @Nullable Throwable failure) {}

  /** Returns a short id of one test or parameter row, which is the same in every JVM. */
  String idOf(TestName test);

  /**
   * Runs one test on the calling thread, with its class's set-up and all that it depends on, unseen
   * by the build's listeners.
   */
  Result run(String id, Map<String, String> parameters);

  /** Stops what the framework has started for all runs, such as a launcher's session. */
  @Override
  default void close() {}
}
