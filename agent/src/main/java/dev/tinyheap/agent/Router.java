package dev.tinyheap.agent;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.internal.Block;
import dev.tinyheap.heap.internal.Engine;
import dev.tinyheap.heap.internal.Faults;
import dev.tinyheap.heap.internal.Memory;
import dev.tinyheap.heap.internal.Misuse;
import dev.tinyheap.heap.internal.Origin;
import dev.tinyheap.heap.internal.Platform;
import dev.tinyheap.heap.internal.Region;
import dev.tinyheap.heap.internal.Regions;
import dev.tinyheap.heap.internal.Requests;
import dev.tinyheap.heap.internal.Site;
import org.jspecify.annotations.Nullable;

/** Serves the calls of the JDK's internal {@code Unsafe} from the right heap, or lets them pass. */
final class Router {
  /** Tells a hooked method to carry on to the system allocator. */
  static final long AS_USUAL = -1;

  /** The JDK rejects anything larger as an illegal argument. */
  private static final long LARGEST = Long.MAX_VALUE - 7;

  private Router() {}

  static long allocate(long bytes) {
    ThreadState thread = ThreadState.current();
    Announcement asked = thread.announcement;
    boolean announced = asked.take(bytes);
    // Copied, because a class that is loaded below may allocate and announce anew.
    Api api = asked.api;
    long exact = asked.exact;
    long alignment = asked.alignment;
    boolean reserved = asked.reserved;
    if (thread.busy > 0 || exact <= 0 || bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    try {
      Block block = serve(thread, api, exact, alignment, announced && api == Api.UNSAFE);
      if (block == null) {
        return AS_USUAL;
      }
      if (api != Api.UNSAFE && api != Api.DIRECT_BUFFER) {
        thread.unsealed = block;
      }
      return block.address();
    } catch (OutOfMemoryError e) {
      if (reserved) {
        Agent.installed().internals().unreserve(bytes, exact);
      }
      throw e;
    }
  }

  /**
   * Allocates from the heap of the thread's watch. Returns null if this is no test's allocation.
   */
  static @Nullable Block serve(
      ThreadState thread, Api api, long bytes, long alignment, boolean userOnly) {
    thread.busy++;
    try {
      Watch watch = thread.watch();
      if (watch == null) {
        Watches.noteUnwatched(thread);
        return null;
      }
      Site site = Attribution.of(thread, watch, userOnly);
      TestHeap heap = watch.heap;
      return site == null
          ? null
          : heap.requests.serve(
              0, bytes, alignment, false, heap.origin(api, site, watch), watch.armedFaults());
    } finally {
      thread.busy--;
    }
  }

  /** Resizes a block in its own heap, under the faults of the thread's watch if it is to count. */
  static @Nullable Block resize(Engine engine, Api api, long address, long bytes, boolean counts) {
    ThreadState thread = ThreadState.current();
    thread.busy++;
    try {
      Watch watch = thread.watch();
      Site site = watch == null ? null : Attribution.of(thread, watch, api != Api.UNSAFE);
      Faults faults = watch != null && site != null && counts ? watch.armedFaults() : null;
      Origin origin =
          new Origin(
              api,
              Thread.currentThread().getName(),
              site != null ? site : Attribution.ofFree(engine),
              watch);
      return new Requests(engine, unused -> false).serve(address, bytes, 1, false, origin, faults);
    } finally {
      thread.busy--;
    }
  }

  static void sealSegment() {
    ThreadState thread = ThreadState.current();
    Block block = thread.unsealed;
    if (block != null) {
      thread.unsealed = null;
      block.engine().seal(block);
    }
  }

  static long reallocate(long address, long bytes) {
    Region region = Regions.containing(address);
    // The JDK rejects a bad size before it looks at the address, and turns 0 into a free.
    if (region == null || bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    Engine engine = region.engine();
    while (true) {
      Misuse error = engine.checkReallocation(address, bytes);
      report(engine, error);
      if (error != null && error.isBadFree()) {
        return address;
      }
      if (engine.isRetired()) {
        return moveToSystem(engine, address, bytes);
      }
      Block block = resize(engine, Api.UNSAFE, address, bytes, true);
      if (block != null) {
        return block.address();
      }
      // Another thread has just freed the block or ended its test: look again.
    }
  }

  /** Lets a block that has outlived its test leave, so that the heap's buffer can be released. */
  private static long moveToSystem(Engine engine, long address, long bytes) {
    Memory memory = Platform.memory();
    long moved = memory.allocate(bytes);
    if (moved == 0) {
      throw new OutOfMemoryError("Unable to allocate " + bytes + " bytes");
    }
    memory.copy(address, moved, Math.max(0, Math.min(bytes, engine.sizeOf(address))));
    report(engine, engine.free(address, Site.NONE));
    return moved;
  }

  static long free(long address) {
    Region region = Regions.containing(address);
    if (region == null) {
      return AS_USUAL;
    }
    Engine engine = region.engine();
    Misuse error;
    try {
      error = engine.free(address, Attribution.ofFree(engine));
    } catch (VirtualMachineError exhausted) {
      // Under a buffer's cleaner this would end the process. The block is reported as a leak.
      return 0;
    }
    report(engine, error);
    return 0;
  }

  /**
   * Records an error, so that it fails the test even if the code swallows it, and throws it if this
   * is the guilty line. Damage that a free merely finds is not: the clean-up should go on.
   */
  static void report(Engine engine, @Nullable Misuse error) {
    if (error == null) {
      return;
    }
    Watch current = engine.isRetired() ? ThreadState.current().watch() : null;
    (current != null ? current.heap.engine : engine).errors.add(error);
    if (error.isAtGuiltyLine()) {
      throw error;
    }
  }
}
