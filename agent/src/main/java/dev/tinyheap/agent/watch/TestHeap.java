package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Omissions;
import dev.tinyheap.heap.engine.AbstractHeap;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The heap that a test receives. What it does follows the watch of the thread that calls it. */
final class TestHeap extends AbstractHeap {
  final Omissions omissions = new Omissions();
  final ExternalLedger external;
  private final WatchScope root;

  TestHeap(Engine engine, WatchScope root) {
    super(engine);
    this.external = new ExternalLedger(engine);
    this.root = root;
  }

  private WatchScope watch() {
    WatchScope own = ThreadState.current().watch();
    WatchScope near = own == null ? null : own.nearestOn(this);
    WatchScope running = near != null ? near : root.forBackgroundThread();
    return Objects.requireNonNullElse(running == null ? null : running.nearestOn(this), root);
  }

  @Override
  protected Faults faults() {
    return watch().faults();
  }

  @Override
  protected @Nullable Faults armedFaults() {
    return watch().armedFaults();
  }

  @Override
  protected Object owner() {
    return watch();
  }

  @Override
  public List<Leak> leaks() {
    return watch().leaks();
  }

  List<Leak> leaks(Predicate<AllocationInfo> counted, boolean mayCollect) {
    List<Leak> leaks = engine.leaks(counted);
    leaks.addAll(external.leaks(counted, mayCollect));
    return leaks;
  }

  long frees() {
    return engine.frees() + external.frees();
  }

  void retire() {
    engine.retire();
    external.retire();
    PoolRouter.forgetRetired();
  }

  @Override
  protected void verifyAll() {
    engine.verify();
    external.verify();
  }

  @Override
  protected Predicate<DiagnosedError> callersErrors() {
    return watch()::answersFor;
  }

  @Override
  protected boolean makeRoom(long bytes) {
    return false;
  }

  @Override
  protected void report(@Nullable DiagnosedError error) {
    Router.report(engine, error);
  }

  @Override
  public void verify() {
    List<DiagnosedError> errors = errors();
    if (!errors.isEmpty()) {
      throw errors.get(0);
    }
  }

  @Override
  public void reset() {
    throw refused("reset");
  }

  @Override
  public void wipe() {
    throw refused("wiped");
  }

  @Override
  public void close() {
    throw refused("closed");
  }

  private static IllegalStateException refused(String what) {
    return new IllegalStateException(
        "A test's heap cannot be " + what + ": the code under test may still use its blocks.");
  }
}
