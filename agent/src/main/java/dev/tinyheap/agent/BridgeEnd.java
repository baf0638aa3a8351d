package dev.tinyheap.agent;

import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.watch.ThreadState;
import dev.tinyheap.agent.weave.Bridge;
import dev.tinyheap.heap.Api;

/** The agent's end of the {@link Bridge}. It runs as a copy that extends the bridge's copy. */
final class BridgeEnd extends Bridge implements Agent.Switches {

  @Override
  public void set(boolean watching, boolean checking) {
    turn(watching, checking);
  }

  @Override
  protected void onUnsafe(long bytes) {
    ThreadState.current().announcement.unsafe(bytes);
  }

  @Override
  protected void onBuffer(long bytes, int capacity) {
    ThreadState.current().announcement.buffer(bytes, capacity);
  }

  @Override
  protected void onBeginSegment(long size) {
    ThreadState.current().announcement.beginSegment(size);
  }

  @Override
  protected void onSegment(long bytes, long size, long alignment, Object scope, boolean reserved) {
    ThreadState.current().announcement.segment(bytes, size, alignment, scope, reserved);
  }

  @Override
  protected void onEndSegment() {
    Router.sealSegment();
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
  protected void onStart(Thread thread) {
    ThreadRegistry.starting(thread);
  }

  @Override
  protected void onEnterPool(String api, int bytes) {
    PoolRouter.enter(Api.valueOf(api), bytes);
  }

  @Override
  protected void onEnterResize(Object buffer, int bytes, int maxBytes) {
    PoolRouter.enterResize(buffer, bytes, maxBytes);
  }

  @Override
  protected void onLeavePool(Object result) {
    PoolRouter.leave(result);
  }

  @Override
  protected void onRelease(Object buffer) {
    PoolRouter.release(buffer);
  }
}
