package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.test.TestRerunner;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Runs one of Jupiter's tests again. An id is like {@code class:a.BTest/method:reads()}. */
public final class JupiterRerunner implements TestRerunner {
  private static final String ENGINE = "[engine:junit-jupiter]/[";

  private LauncherSession.@Nullable Nested launcher;

  /** Leaves out the engine, and the segments of a suite that has it run the test. */
  static String idOf(String uniqueId) {
    return uniqueId
        .substring(uniqueId.lastIndexOf(ENGINE) + ENGINE.length(), uniqueId.length() - 1)
        .replace("]/[", "/");
  }

  @Override
  public String idOf(TestName test) {
    return idOf(test.id());
  }

  @Override
  public Result run(String id, Map<String, String> parameters) {
    if (launcher == null) {
      JupiterAdapter.install();

      launcher = LauncherSession.nested();
    }
    Map.Entry<Boolean, @Nullable Throwable> result = launcher.run(uniqueIdOf(id), parameters);
    return new Result(result.getKey(), result.getValue());
  }

  private static String uniqueIdOf(String id) {
    return ENGINE + id.replace("/", "]/[") + "]";
  }

  @Override
  public void close() {
    if (launcher != null) {
      launcher.close();
      launcher = null;
    }
  }
}
