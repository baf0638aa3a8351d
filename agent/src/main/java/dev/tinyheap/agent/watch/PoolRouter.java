package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Accounts for buffers that a pool hands out. A buffer keeps the pool's memory and gets a stand-in
 * of its size in the heap, while whatever the pool allocates for itself goes to the system.
 */
public final class PoolRouter {
  // A stand-in whose handle is collected, or handed out again, stays in its heap as a leak.
  private static final WeakIdentityMap<Object, TrackedBlock> BY_IDENTITY = new WeakIdentityMap<>();
  private static final Map<Object, TrackedBlock> BY_VALUE = new ConcurrentHashMap<>();

  /** Finds the object whose release the pool will report, or null if there is none. */
  public interface Unwrapper {
    @Nullable Object root(Object handle);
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
        thread.poolDepth == 0 && bytes >= 0 && bytes <= maxBytes ? BY_IDENTITY.get(buffer) : null;
    if (old != null && old.isLive() && old.requested != bytes) {
      TrackedBlock resized =
          bytes > old.requested
              ? Router.resize(Engine.of(old.region), old.info.kind(), old.address, bytes)
              : Router.shrink(old, bytes);
      if (resized != null) {
        BY_IDENTITY.put(buffer, resized);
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
      if (handle == null) {
        Engine.of(standIn.region).free(standIn, AllocationStack.NONE);
      } else {
        remember(handle, standIn);
      }
    }
  }

  private static void remember(Object handle, TrackedBlock standIn) {
    if (isValue(handle)) {
      BY_VALUE.put(handle, standIn);
    } else {
      BY_IDENTITY.put(handle, standIn);
    }
  }

  /** Ends a handle's allocation. One from before the test, or from no test, is unknown here. */
  public static void release(Object handle) {
    TrackedBlock standIn = isValue(handle) ? BY_VALUE.remove(handle) : BY_IDENTITY.remove(handle);
    if (standIn != null) {
      Engine.of(standIn.region).free(standIn, Attribution.ofUnshownFree());
    }
  }

  /** Adds to the leaks of stand-ins the handles that their code knows them by. */
  static List<Leak> withHandles(List<Leak> leaks) {
    Map<Long, Object> handles = new HashMap<>();
    BiConsumer<Object, TrackedBlock> note =
        (handle, standIn) -> {
          if (standIn.isLive()) {
            handles.put(standIn.address, handle);
          }
        };
    BY_IDENTITY.forEach(note);
    BY_VALUE.forEach(note);
    return leaks.stream()
        .map(leak -> leak.handle() != null ? leak : leak.heldThrough(handles.get(leak.address())))
        .toList();
  }

  /** Forgets the stand-ins of retired heaps. */
  static void forgetRetired() {
    Predicate<TrackedBlock> retired = standIn -> Engine.of(standIn.region).isRetired();
    BY_IDENTITY.removeValues(retired);
    BY_VALUE.values().removeIf(retired);
  }

  private static boolean isValue(Object handle) {
    return handle instanceof Long || handle instanceof Integer;
  }
}
