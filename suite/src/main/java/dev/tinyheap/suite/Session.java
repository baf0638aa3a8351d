package dev.tinyheap.suite;

import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;

/** One session of JUnit's launcher. The extension calls its public methods by reflection. */
public final class Session {
  private static final Deque<Session> OPEN = new ConcurrentLinkedDeque<>();
  private static final AtomicBoolean ANY_OPENED = new AtomicBoolean();

  private final long start = System.currentTimeMillis();
  private final boolean first = !ANY_OPENED.getAndSet(true);
  private final boolean nested = !OPEN.isEmpty();
  private final Set<String> runningContainers = ConcurrentHashMap.newKeySet();
  private final Set<String> warnings = new CopyOnWriteArraySet<>();
  private final AtomicLong startedTests = new AtomicLong();
  private @Nullable AutoCloseable shared;

  private Session() {}

  static Session open() {
    Session session = new Session();
    OPEN.push(session);
    return session;
  }

  /** Returns the newest session in which a class is running. A test kit's engine runs in none. */
  public static @Nullable Session running(String uniqueId) {
    return OPEN.stream()
        .filter(session -> session.runningContainers.contains(uniqueId))
        .findFirst()
        .orElse(null);
  }

  public synchronized AutoCloseable shared(Supplier<AutoCloseable> maker) {
    if (shared == null) {
      shared = maker.get();
    }
    return shared;
  }

  public long start() {
    return start;
  }

  public boolean isFirst() {
    return first;
  }

  public boolean isNested() {
    return nested;
  }

  public long startedTests() {
    return startedTests.get();
  }

  public List<String> warnings() {
    return List.copyOf(warnings);
  }

  synchronized void close() {
    OPEN.remove(this);
    try {
      if (shared != null) {
        shared.close();
      }
    } catch (Exception e) {
      System.err.println("TinyHeap: the run could not be summed up: " + e);
    }
  }

  TestExecutionListener listener() {
    return new TestExecutionListener() {
      @Override
      public void testPlanExecutionStarted(TestPlan plan) {
        for (String slip : Slips.in(plan)) {
          if (warnings.add(slip)) {
            System.err.println("TinyHeap: " + slip);
          }
        }
      }

      @Override
      public void executionStarted(TestIdentifier node) {
        if (node.isContainer()) {
          runningContainers.add(node.getUniqueId());
        } else if (Slips.isJupiters(node)) {
          startedTests.incrementAndGet();
        }
      }

      @Override
      public void executionFinished(TestIdentifier node, TestExecutionResult result) {
        if (node.isContainer()) {
          runningContainers.remove(node.getUniqueId());
        }
      }
    };
  }
}
