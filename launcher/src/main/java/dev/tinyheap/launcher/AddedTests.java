package dev.tinyheap.launcher;

import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.platform.engine.EngineExecutionListener;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.TestSource;
import org.junit.platform.engine.UniqueId;
import org.junit.platform.engine.support.descriptor.AbstractTestDescriptor;
import org.junit.platform.engine.support.descriptor.ClassSource;
import org.junit.platform.engine.support.descriptor.MethodSource;

/**
 * Shows findings as failed tests of an engine that is still running. An engine of our own would run
 * in no fixed order, be dropped by engine filters, and show in every build that has no use for it.
 */
public final class AddedTests {
  private static final String CLASS = "TinyHeapSweep";
  private static final AtomicInteger REPORTS = new AtomicInteger();

  private static final class Node extends AbstractTestDescriptor {
    private final Type type;

    Node(UniqueId id, String name, TestSource source, Type type) {
      super(id, name, source);
      this.type = type;
    }

    @Override
    public Type getType() {
      return type;
    }
  }

  /** The extension calls this by reflection. */
  public void report(Object listener, Object engine, Map<String, Throwable> failures) {
    add((EngineExecutionListener) listener, (TestDescriptor) engine, failures);
  }

  private static void add(
      EngineExecutionListener listener, TestDescriptor engine, Map<String, Throwable> failures) {
    // Not below Jupiter's id: a build that reruns failed tests would ask Jupiter for these.
    UniqueId id =
        UniqueId.forEngine("tinyheap").append("sweep", Integer.toString(REPORTS.incrementAndGet()));
    Node group = new Node(id, CLASS, ClassSource.from(CLASS), TestDescriptor.Type.CONTAINER);
    start(listener, engine, group);
    failures.forEach(
        (name, failure) -> {
          Node test =
              new Node(
                  id.append("finding", name),
                  name,
                  MethodSource.from(CLASS, name),
                  TestDescriptor.Type.TEST);
          start(listener, group, test);
          listener.executionFinished(test, TestExecutionResult.failed(failure));
        });
    listener.executionFinished(group, TestExecutionResult.successful());
  }

  private static void start(EngineExecutionListener listener, TestDescriptor parent, Node node) {
    node.setParent(parent); // TestNG's engine takes no children but its own.
    listener.dynamicTestRegistered(node);
    listener.executionStarted(node);
  }
}
