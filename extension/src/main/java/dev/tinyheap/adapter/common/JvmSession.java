package dev.tinyheap.adapter.common;

import dev.tinyheap.core.config.ParameterNames;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.forks.LauncherSession;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Stands in for a launcher's session where there is none: all tests of the JVM are one run. */
final class JvmSession implements LauncherSession {
  static final AtomicLong STARTED_TESTS = new AtomicLong();

  private static @Nullable JvmSession open;

  private final long start = System.currentTimeMillis();
  private final List<String> warnings;
  private @Nullable AutoCloseable shared;

  private JvmSession() {
    warnings = ParameterNames.slipsAmong(parameters().keySet(), Parameters.ofJvm().wholeSuite());
    warnings.forEach(slip -> System.err.println("TinyHeap: " + slip));
  }

  static synchronized JvmSession get() {
    if (open == null) {
      open = new JvmSession();
      // Gradle, for one, starts the framework anew for each class, and never says which is last.
      Runtime.getRuntime().addShutdownHook(new Thread(JvmSession::end, "tinyheap-summary"));
    }
    return open;
  }

  /** Sums the run up, unless that has been done. */
  static void end() {
    JvmSession ended;
    synchronized (JvmSession.class) {
      ended = open;
      open = null;
    }
    try {
      if (ended != null && ended.shared != null) {
        Execution.warnIfUnswept();
        ended.shared.close();
      }
    } catch (Exception e) {
      System.err.println("TinyHeap: the run could not be summed up: " + e);
    }
  }

  @Override
  public synchronized AutoCloseable shared(Supplier<AutoCloseable> maker) {
    if (shared == null) {
      shared = maker.get();
    }
    return shared;
  }

  @Override
  public long start() {
    return start;
  }

  @Override
  public boolean isFirst() {
    return true;
  }

  @Override
  public boolean isNested() {
    return false;
  }

  @Override
  public long startedTests() {
    return STARTED_TESTS.get();
  }

  @Override
  public List<String> warnings() {
    return warnings;
  }

  @Override
  public Map<String, String> parameters() {
    return Parameters.allOfJvm();
  }
}
