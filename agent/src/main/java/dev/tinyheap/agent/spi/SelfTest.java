package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import java.util.List;
import java.util.Optional;

/** The heap and the checks with which a source proves that its hooks fire. */
public final class SelfTest {
  private final WatchScope scope;
  private final Internals internals;

  private SelfTest(WatchScope scope, Internals internals) {
    this.scope = scope;
    this.internals = internals;
  }

  /** Tests the sources in turn, and returns what is wrong with the first that fails. */
  public static Optional<String> run(List<Source> sources, Internals internals) {
    HeapConfig config = new HeapConfig();
    config.routed = true;
    config.stacks = true;
    config.checkAccess = true;
    WatchScope scope = WatchScope.open(config, WatchRules.DEFAULT, new Faults());
    try {
      SelfTest test = new SelfTest(scope, internals);
      scope.call(null, () -> test.runAll(sources));
      return Optional.empty();
    } catch (Silent e) {
      return Optional.of("the hook on " + e.getMessage() + " does not fire");
    } catch (Throwable e) {
      throw new AssertionError("the self-test failed with " + e, e);
    } finally {
      scope.end();
    }
  }

  private boolean runAll(List<Source> sources) throws Exception {
    for (Source source : sources) {
      source.selfTest(this);
    }
    return true;
  }

  public WatchScope scope() {
    return scope;
  }

  public Internals internals() {
    return internals;
  }

  public boolean isLive(long address) {
    return scope.heap().isLive(address);
  }

  public boolean holds(long address, long bytes) {
    return isLive(address) && scope.heap().sizeOf(address) == bytes;
  }

  public boolean hasBlockFrom(Api api) {
    for (Leak leak : scope.leaks()) {
      if (leak.info().api() == api) {
        return true;
      }
    }
    return false;
  }

  public void expect(String hook, boolean fired) {
    if (!fired) {
      throw new Silent(hook);
    }
  }

  public void expectError(String hook, Runnable access) {
    try {
      access.run();
    } catch (MemoryError expected) {
      return;
    }
    throw new Silent(hook);
  }

  private static final class Silent extends RuntimeException {
    private static final long serialVersionUID = 1;

    Silent(String hook) {
      super(hook);
    }
  }
}
