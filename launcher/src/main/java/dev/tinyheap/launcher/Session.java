package dev.tinyheap.launcher;

import static java.util.Objects.requireNonNull;

import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.platform.engine.ConfigurationParameters;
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
  private final Set<String> plannedClasses = ConcurrentHashMap.newKeySet();
  private final Set<String> warnings = new CopyOnWriteArraySet<>();
  private final AtomicLong startedTests = new AtomicLong();
  private volatile @Nullable ConfigurationParameters parameters;
  private volatile boolean watches;
  private @Nullable AutoCloseable shared;

  private Session() {}

  static Session open() {
    Session session = new Session();
    OPEN.push(session);
    return session;
  }

  /** Returns the newest session that is executing a plan with this class. A test kit's has none. */
  public static @Nullable Session running(String uniqueId) {
    return OPEN.stream()
        .filter(session -> session.plannedClasses.contains(uniqueId))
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

  public Map<String, String> parameters() {
    ConfigurationParameters given = requireNonNull(parameters);
    Map<String, String> all = new HashMap<>();
    for (String key : PlanParameters.namesIn(given)) {
      if (!key.isBlank()) {
        given.get(key).ifPresent(value -> all.put(key, value));
      }
    }
    return all;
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
        if (!OPEN.contains(Session.this)) {
          return; // Before 1.10, one launcher keeps the listeners of all its sessions.
        }
        ConfigurationParameters given = PlanParameters.of(plan);
        parameters = given;
        watches = SuiteListener.watchesAll(given);
        plan.getRoots().stream()
            .flatMap(root -> Stream.concat(Stream.of(root), plan.getDescendants(root).stream()))
            .filter(TestIdentifier::isContainer)
            .forEach(node -> plannedClasses.add(node.getUniqueId()));
        for (String slip : SetupWarnings.in(plan, given)) {
          if (warnings.add(slip)) {
            System.err.println("TinyHeap: " + slip);
          }
        }
      }

      @Override
      public void executionStarted(TestIdentifier node) {
        if (node.isTest() && KnownEngine.of(node.getUniqueId()) != null) {
          startedTests.incrementAndGet();
          if (!watches && !nested) {
            Extension.passedOver("It sets tinyheap.enabled=false or tinyheap.suite=false.");
          }
        } else if (node.isTest() && !nested) {
          Extension.passedOver(
              "They are of the engine "
                  + node.getUniqueId().replaceFirst("^\\[engine:([^]]*).*", "$1")
                  + ", and TinyHeap watches only those of JUnit and TestNG.");
        }
      }

      @Override
      public void testPlanExecutionFinished(TestPlan plan) {
        plannedClasses.clear();
      }
    };
  }
}
