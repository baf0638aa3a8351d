package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import org.jspecify.annotations.Nullable;

/** The heap and the checks with which a source proves that its hooks fire. */
public final class SelfTest {
  private final WatchScope scope;
  private final Internals internals;

  private SelfTest(WatchScope scope, Internals internals) {
    this.scope = scope;
    this.internals = internals;
  }

  /**
   * How a self-test went.
   *
   * @param problem what did not work, or null
   * @param confined whether that problem leaves the other sources sound
   * @param warned whether the test would have been failed for using what cannot be watched
   */
  public record Result(@Nullable String problem, boolean confined, boolean warned) {}

  public static Result run(Source source, Internals internals) {
    HeapConfig config = new HeapConfig();
    config.routed = true;
    config.stacks = true;
    config.checkAccess = true;
    WatchScope scope = WatchScope.open(config, WatchRules.DEFAULT, new Faults());
    try {
      SelfTest test = new SelfTest(scope, internals);
      return scope.call(null, () -> test.resultOf(source));
    } catch (Throwable e) {
      throw new AssertionError("the self-test failed with " + e, e);
    } finally {
      scope.end();
    }
  }

  private Result resultOf(Source source) {
    String problem = null;
    boolean confined = true;
    try {
      source.selfTest(this);
    } catch (Silent e) {
      problem = "the hook on " + e.getMessage() + " does not fire";
      confined = !e.shared;
    } catch (Exception | LinkageError | MemoryError e) {
      problem = "its self-test failed with " + e;
    }
    return new Result(problem, confined, !scope.omissions().blindSpots().isEmpty());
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

  /** Tells whether this many blocks of external memory have been allocated, and this many freed. */
  public boolean hasSeenExternal(long allocations, long frees) {
    return scope.now().external() == allocations && scope.frees() == frees;
  }

  public void expect(String hook, boolean fired) {
    if (!fired) {
      throw new Silent(hook, false);
    }
  }

  /** All sources need the checks of accesses. */
  public void expectError(String hook, Runnable access) {
    try {
      access.run();
    } catch (MemoryError expected) {
      return;
    }
    throw new Silent(hook, true);
  }

  private static final class Silent extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final boolean shared;

    Silent(String hook, boolean shared) {
      super(hook);
      this.shared = shared;
    }
  }
}
