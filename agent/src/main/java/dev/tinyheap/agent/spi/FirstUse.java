package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The signal of a source's entrances, which runs its self-test when a test first passes one. */
public final class FirstUse extends Signal {
  private static final String NO_PROBLEM = "";

  private final Source source;
  private final List<Hook> hooks;
  private final Installation installation;

  /**
   * Each thread tests for itself until one has a result: waiting could deadlock with class loading.
   */
  private final Set<Thread> testing = ConcurrentHashMap.newKeySet();

  private volatile @Nullable String problem;

  public FirstUse(Source source, List<Hook> hooks, Installation installation) {
    this.source = source;
    this.hooks = hooks;
    this.installation = installation;
  }

  @Override
  public void receive(Object none, long first, long second, long third) {
    if (NO_PROBLEM.equals(problem)
        || ExternalMemory.watcher() == null
        || AllocationStack.capture().isCalledByJdk()) {
      return;
    }
    if (problem == null && testing.add(Thread.currentThread())) {
      boolean interrupted = Thread.interrupted();
      try {
        String found = SelfTest.run(source, installation.internals()).problem();
        problem =
            found != null
                ? found
                : Objects.requireNonNullElse(
                    installation.transformer().misfitAmong(hooks), NO_PROBLEM);
      } catch (AssertionError outOfStackOrMemory) {
        return; // The next use tries again.
      } finally {
        testing.remove(Thread.currentThread());
        if (interrupted) {
          Thread.currentThread().interrupt();
        }
      }
    }
    String known = problem;
    if (known != null && !known.isEmpty()) {
      Unsupported.jdkSource(known);
    }
  }
}
