package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Accounts for buffers that a pool hands out. A buffer keeps the pool's memory and gets a stand-in
 * of its size in the heap, while whatever the pool allocates for itself goes to the system.
 */
public final class PoolRouter {
  /** Stand-ins by handle: by value for addresses, by identity for buffers. Guarded by itself. */
  private static final Map<Object, TrackedBlock> STAND_INS = new HashMap<>();

  /** Finds the object whose release the pool will report, or null if there is none. */
  public interface Unwrapper {
    @Nullable Object root(Object handle);
  }

  private static final class Identity {
    private final Object handle;

    Identity(Object handle) {
      this.handle = handle;
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Identity that && that.handle == handle;
    }

    @Override
    public int hashCode() {
      return System.identityHashCode(handle);
    }
  }

  private PoolRouter() {}

  /** Begins a pool's allocation, or fails it. Unless it throws, {@link #leave} must follow. */
  public static void enter(AllocationKind kind, long bytes) {
    ThreadState thread = ThreadState.current();
    if (thread.poolDepth == 0 && adaptersOn(thread) && thread.busy == 0 && bytes >= 0) {
      thread.standIn = Router.serve(thread, kind, bytes, 1, true);
    }
    descend(thread);
  }

  public static void enterResize(Object buffer, long bytes, long maxBytes) {
    ThreadState thread = ThreadState.current();
    TrackedBlock old =
        thread.poolDepth == 0 && bytes >= 0 && bytes <= maxBytes ? find(buffer, false) : null;
    if (old != null && old.requested != bytes) {
      TrackedBlock resized =
          bytes > old.requested
              ? Router.resize(Engine.of(old.region), old.info.kind(), old.address, bytes)
              : Router.shrink(old, bytes);
      synchronized (STAND_INS) {
        STAND_INS.computeIfPresent(key(buffer), (key, unused) -> resized);
      }
    }
    descend(thread);
  }

  private static void descend(ThreadState thread) {
    if (thread.poolDepth++ == 0) {
      thread.poolHidesAllocations = adaptersOn(thread);
      thread.busy += thread.poolHidesAllocations ? 1 : 0;
    }
  }

  private static boolean adaptersOn(ThreadState thread) {
    WatchScope watch = thread.watch();
    return watch == null || watch.rules.has(WatchRules.Option.POOLS);
  }

  /** Ends a call into a pool, with the handle that it gave, or null if it gave none. */
  public static void leave(@Nullable Object result, Unwrapper unwrapper) {
    ThreadState thread = ThreadState.current();
    if (--thread.poolDepth > 0) {
      return;
    }
    thread.busy -= thread.poolHidesAllocations ? 1 : 0;
    TrackedBlock standIn = thread.standIn;
    thread.standIn = null;
    if (standIn != null) {
      Object handle = result == null ? null : unwrapper.root(result);
      if (handle == null || !remember(handle, standIn)) {
        Engine.of(standIn.region).free(standIn, AllocationStack.NONE);
      }
    }
  }

  private static boolean remember(Object handle, TrackedBlock standIn) {
    synchronized (STAND_INS) {
      if (!Engine.of(standIn.region).isRetired()) {
        TrackedBlock unreleased = STAND_INS.put(key(handle), standIn);
        if (unreleased != null) {
          STAND_INS.put(new Object(), unreleased); // It can no longer be released, so it leaks.
        }
        return true;
      }
      return false;
    }
  }

  /** Ends a handle's allocation. One from before the test, or from no test, is unknown here. */
  public static void release(Object handle) {
    TrackedBlock standIn = find(handle, true);
    if (standIn != null) {
      // Where a stand-in was freed is never shown; only a release by the collector matters.
      Engine.of(standIn.region)
          .free(
              standIn,
              ThreadState.current().bound == null
                  ? AllocationStack.capture()
                  : AllocationStack.NONE);
    }
  }

  /** Drops a retired heap's stand-ins, which no code has the address of. */
  static void forget(Engine engine) {
    synchronized (STAND_INS) {
      for (Iterator<TrackedBlock> all = STAND_INS.values().iterator(); all.hasNext(); ) {
        TrackedBlock standIn = all.next();
        if (Engine.of(standIn.region) == engine) {
          all.remove();
          engine.free(standIn, AllocationStack.NONE);
        }
      }
    }
  }

  private static @Nullable TrackedBlock find(Object handle, boolean remove) {
    synchronized (STAND_INS) {
      return remove ? STAND_INS.remove(key(handle)) : STAND_INS.get(key(handle));
    }
  }

  private static Object key(Object handle) {
    return handle instanceof Long || handle instanceof Integer ? handle : new Identity(handle);
  }
}
