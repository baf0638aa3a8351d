package dev.tinyheap.agent;

import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the command's {@code -javaagent} from the processes that tests start. A JVM among them
 * would print that it has picked the option up, which a test that reads its output does not expect.
 */
public final class ChildProcesses {
  public static final String VARIABLE = "JAVA_TOOL_OPTIONS";

  /** A build's own JVM may run some tests itself, and later fork for others. */
  private static final AtomicInteger OPEN_RUNS = new AtomicInteger();

  private static volatile @Nullable String agentOptions;

  private ChildProcesses() {}

  /** Returns the flag in the form that can be taken out of the variable again. */
  public static String flag(String jar, String options) {
    return "\"-javaagent:" + jar + "=" + options + "\"";
  }

  public static void testsBegin(String options) {
    agentOptions = options;
    OPEN_RUNS.incrementAndGet();
    try {
      Agent.install();
    } catch (IllegalStateException cannotWatch) {
      // Each test will say so.
    }
  }

  public static void testsEnd() {
    OPEN_RUNS.updateAndGet(open -> Math.max(0, open - 1));
  }

  static List<Hook> hooks() {
    String options = agentOptions;
    if (options == null) {
      return List.of();
    }
    Interceptor cleaner =
        new Interceptor() {
          @Override
          protected void before(Call call) {
            if (OPEN_RUNS.get() > 0 && call.self() instanceof ProcessBuilder builder) {
              builder
                  .environment()
                  .computeIfPresent(VARIABLE, (name, all) -> without(options, all));
            }
          }
        };
    return List.of(
        Hook.jdk("java/lang/ProcessBuilder").on("start", "([").whenLoaded().around(cleaner));
  }

  private static @Nullable String without(String options, String all) {
    String rest = all.replaceAll("\"-javaagent:[^\"]*=" + Pattern.quote(options) + "\" ?", "");
    return rest.isEmpty() ? null : rest;
  }
}
