package dev.tinyheap.agent;

import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.Hooks;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Bridge;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Signal;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The agent's end of the {@link Bridge}. It runs as a copy that extends the bridge's copy. */
final class BridgeEnd extends Bridge implements Hooks {
  @Override
  public void set(boolean watching, boolean checking) {
    turn(watching, checking);
  }

  @Override
  public void reserveStack() {
    needStack();
  }

  @Override
  public long takeDeferredFree() {
    return nextDeferredFree();
  }

  @Override
  protected Map.@Nullable Entry<BooleanSupplier, Function<Object[], @Nullable Object>> onLink(
      MethodHandles.Lookup caller, MethodHandle target, int site) {
    return site < 0 ? Agent.probes().link(site) : Agent.observer().link(caller, target, site);
  }

  @Override
  protected void onSignal(int id, Object object, long a, long b, long c) {
    Signal.withId(id).receive(object, a, b, c);
  }

  @Override
  protected long onAllocate(long bytes) {
    return Router.allocate(bytes);
  }

  @Override
  protected long onReallocate(long address, long bytes) {
    return Router.reallocate(address, bytes);
  }

  @Override
  protected long onFree(long address) {
    return Router.free(address);
  }

  @Override
  protected void onAccess(long address, long bytes, int mode) {
    AccessGuard.check(address, bytes, mode);
  }

  @Override
  protected void onScopedAccess(Object scope, long address, long bytes, int mode) {
    AccessGuard.checkScoped(scope, address, bytes, mode);
  }

  @Override
  protected void onCopied(long from, long to, long bytes) {
    AccessGuard.copied(from, to, bytes);
  }

  @Override
  protected Object onEnter(Object self, Object[] arguments, int id) {
    return Call.enter(id, self, arguments);
  }

  @Override
  protected boolean answered(Object call) {
    return ((Call) call).isAnswered();
  }

  @Override
  protected @Nullable Object onLeave(Object result, Object constructed, Object call) {
    return ((Call) call).leave(result, constructed);
  }

  @Override
  protected void onFail(Throwable thrown, Object call) {
    ((Call) call).fail(thrown);
  }
}
