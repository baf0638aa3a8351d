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

  /** The system property that holds the options of the command's flag. It is not for users. */
  public static final String COMMAND = "tinyheap.command";

  /** A build's own JVM may run some tests itself, and later fork for others. */
  private static final AtomicInteger OPEN_RUNS = new AtomicInteger();

  private ChildProcesses() {}

  /** Returns the flag in the form that can be taken out of the variable again. */
  public static String flag(String jar, String options) {
    return "\"-javaagent:" + jar + "=" + options + "\"";
  }

  public static void testsBegin() {
    OPEN_RUNS.incrementAndGet();
  }

  public static void testsEnd() {
    OPEN_RUNS.decrementAndGet();
  }

  static List<Hook> hooks() {
    String options = System.getProperty(COMMAND);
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
