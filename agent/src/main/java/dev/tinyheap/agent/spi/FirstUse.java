package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The signal of a source's entrances, which runs its self-test when a test first passes one. */
public final class FirstUse extends Signal {

  private final Source source;
  private final List<Hook> hooks;
  private final Installation installation;

  /**
   * Each thread tests for itself until one has a result: waiting could deadlock with class loading.
   */
  private final Set<Thread> testing = ConcurrentHashMap.newKeySet();

  private volatile boolean passed;
  private volatile @Nullable String problem;

  public FirstUse(Source source, List<Hook> hooks, Installation installation) {
    this.source = source;
    this.hooks = hooks;
    this.installation = installation;
  }

  @Override
  public void receive(Object none, long first, long second, long third) {
    if (!passed) {
      used();
    }
  }

  private void used() {
    WatchScope scope = source.isExternal() ? ExternalMemory.watcher() : WatchScope.current();
    if (scope == null
        || ExternalMemory.isUnwatchedCall()
        || AllocationStack.capture().isCalledByJdk()) {
      return;
    }
    if (problem == null && testing.add(Thread.currentThread())) {
      boolean interrupted = Thread.interrupted();
      try {
        String found = SelfTest.run(source, installation.internals()).problem();
        problem = found != null ? found : installation.transformer().misfitAmong(hooks);
        passed = problem == null;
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
    if (known != null) {
      Unsupported.jdkSource(known);
    }
  }
}
