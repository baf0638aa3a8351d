package dev.tinyheap.agent.source;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.memory.UnsafeMemory;
import java.nio.ByteBuffer;

/**
 * Makes each of the JDK's hooks fire once, so that no test passes because nothing was watched. It
 * never completes a call to {@code sun.misc.Unsafe}, which would print a warning on newer JDKs.
 */
public final class SelfTest {
  private final WatchScope watch;
  private final Heap heap;

  private SelfTest(WatchScope watch) {
    this.watch = watch;
    this.heap = watch.heap();
  }

  public static void run() {
    HeapConfig config = new HeapConfig();

    config.routed = true;
    config.stacks = true;
    config.checkAccess = true;
    WatchScope watch =
        WatchScope.open(config, new WatchScope.Rules(null, false, true, false), new Faults());
    try {
      watch.call(null, new SelfTest(watch)::probe);
    } catch (Silent e) {
      throw Agent.unsupported("the hook on " + e.getMessage() + " does not fire");
    } catch (Throwable e) {
      throw new AssertionError("the self-test failed with " + e, e);
    } finally {
      watch.end();
    }
  }

  private boolean probe() throws ReflectiveOperationException {
    probeUnsafe();
    probeBuffer();
    if (AllocationHooks.hasArenas()) {
      probeArena();
    }
    Thread thread = new Thread("tinyheap-self-test");
    thread.start();
    expect("Thread.start", ThreadRegistry.of(thread) == watch);
    return true;
  }

  private void probeUnsafe() {
    Internals unsafe = Agent.installed().internals();
    long address = unsafe.allocateMemory(13);
    expect("Unsafe.allocateMemory", holds(address, 13));
    // Address 0 first: without its hook, the system's allocator would abort on one of ours.
    long other = unsafe.reallocateMemory(0, 14);
    expect("Unsafe.reallocateMemory", holds(other, 14));
    address = unsafe.reallocateMemory(address, 40);
    expect("Unsafe.reallocateMemory", holds(address, 40));
    SystemMemory.memory().free(other);
    SystemMemory.memory().free(address);
    expect("Unsafe.freeMemory", !heap.isLive(address));
    long freed = address;
    expectError("sun.misc.Unsafe's accessors", () -> UnsafeMemory.UNSAFE.getLong(freed));
  }

  private void probeBuffer() {
    ByteBuffer buffer = ByteBuffer.allocateDirect(15);
    expect("ByteBuffer.allocateDirect", hasBlockFrom(Api.DIRECT_BUFFER));
    Agent.installed().internals().invokeCleaner(buffer);
    expect("a direct buffer's cleaner", !hasBlockFrom(Api.DIRECT_BUFFER));
    expectError("ByteBuffer's accessors", () -> buffer.get(0));
  }

  private void probeArena() throws ReflectiveOperationException {
    Class<?> type = Class.forName("java.lang.foreign.Arena");
    Object arena = type.getMethod("ofConfined").invoke(null);
    Object segment = type.getMethod("allocate", long.class, long.class).invoke(arena, 5L, 64L);
    long address =
        (long)
            Class.forName("java.lang.foreign.MemorySegment").getMethod("address").invoke(segment);
    expect("Arena.allocate", holds(address, 5) && hasBlockFrom(Api.CONFINED_ARENA));
    type.getMethod("close").invoke(arena);
    expect("Arena.close", !heap.isLive(address));
  }

  private boolean holds(long address, long bytes) {
    return heap.isLive(address) && heap.sizeOf(address) == bytes;
  }

  private boolean hasBlockFrom(Api api) {
    for (Engine.Leak leak : watch.leaks()) {
      if (leak.origin().api() == api) {
        return true;
      }
    }
    return false;
  }

  private static void expectError(String hook, Runnable access) {
    try {
      access.run();
    } catch (MemoryError expected) {
      return;
    }
    throw new Silent(hook);
  }

  private static void expect(String hook, boolean fired) {
    if (!fired) {
      throw new Silent(hook);
    }
  }

  private static final class Silent extends RuntimeException {
    private static final long serialVersionUID = 1;

    Silent(String hook) {
      super(hook);
    }
  }
}
