package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.AddressIndex;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.Requests;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/** Serves the calls of the JDK's internal {@code Unsafe} from the right heap, or lets them pass. */
public final class Router {
  /** Tells a hooked method to carry on to the system allocator. */
  public static final long AS_USUAL = -1;

  /** The JDK rejects anything larger as an illegal argument. */
  private static final long LARGEST = Long.MAX_VALUE - 7;

  private Router() {}

  public static long allocate(long bytes) {
    ThreadState thread = ThreadState.current();
    Announcement asked = thread.announcement;
    asked.take(bytes);
    // Copied, because a class that is loaded below may allocate and announce anew.
    AllocationKind kind = asked.kind;
    long exact = asked.exact;
    long alignment = asked.alignment;
    Announcement.Rollback rollback = asked.rollback;
    if (thread.busy > 0 || exact <= 0 || bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    try {
      TrackedBlock block = serve(thread, kind, exact, alignment, asked.usersOnly);
      if (block == null) {
        return AS_USUAL;
      }
      if (block.slackInUse) {
        thread.unsealed = block;
      }
      return block.address;
    } catch (OutOfMemoryError e) {
      if (rollback != null) {
        rollback.undo(bytes, exact);
      }
      throw e;
    }
  }

  /**
   * Allocates from the heap of the thread's watch. Returns null if this is no test's allocation.
   */
  static @Nullable TrackedBlock serve(
      ThreadState thread, AllocationKind kind, long bytes, long alignment, boolean userOnly) {
    thread.busy++;
    try {
      WatchScope watch = thread.watch();
      if (watch == null) {
        ThreadRegistry.noteUnwatched(thread);
        return null;
      }
      AllocationStack stack = Attribution.of(thread, watch, userOnly);
      TestHeap heap = watch.heap;
      return stack == null
          ? null
          : heap.requests.allocate(
              bytes, alignment, heap.describe(kind, stack, watch), watch.armedFaults());
    } finally {
      thread.busy--;
    }
  }

  /** Resizes a block in its own heap, under the faults of the thread's watch. */
  static @Nullable TrackedBlock resize(
      Engine engine, AllocationKind kind, long address, long bytes) {
    ThreadState thread = ThreadState.current();
    thread.busy++;
    try {
      WatchScope watch = thread.watch();
      AllocationStack stack =
          watch == null ? null : Attribution.of(thread, watch, kind != Announcement.UNSAFE);
      Faults faults = watch != null && stack != null ? watch.armedFaults() : null;
      AllocationInfo info =
          new AllocationInfo(
              kind,
              Thread.currentThread().getName(),
              stack != null ? stack : Attribution.ofFree(engine),
              watch);
      return new Requests(engine, unused -> false).reallocate(address, bytes, info, faults);
    } finally {
      thread.busy--;
    }
  }

  /** Makes a stand-in smaller, which is no request for memory and so cannot be made to fail. */
  static @Nullable TrackedBlock shrink(TrackedBlock block, long bytes) {
    return new Requests(Engine.of(block.region), unused -> false)
        .reallocate(block.address, bytes, block.info, null);
  }

  public static void sealSegment() {
    ThreadState thread = ThreadState.current();
    TrackedBlock block = thread.unsealed;
    if (block != null) {
      thread.unsealed = null;
      Engine.of(block.region).seal(block);
    }
  }

  public static long reallocate(long address, long bytes) {
    Region region = AddressIndex.containing(address);
    // The JDK rejects a bad size before it looks at the address, and turns 0 into a free.
    if (region == null || bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    Engine engine = Engine.of(region);
    while (true) {
      DiagnosedError error = engine.checkReallocation(address, bytes);
      report(engine, error);
      if (error != null && error.isBadFree()) {
        return address;
      }
      if (engine.isRetired()) {
        return moveToSystem(engine, address, bytes);
      }
      TrackedBlock block = resize(engine, Announcement.UNSAFE, address, bytes);
      if (block != null) {
        return block.address;
      }
      // Another thread has just freed the block or ended its test: look again.
    }
  }

  /** Lets a block that has outlived its test leave, so that the heap's buffer can be released. */
  private static long moveToSystem(Engine engine, long address, long bytes) {
    Memory memory = SystemMemory.memory();
    long moved = memory.allocate(bytes);
    if (moved == 0) {
      throw new OutOfMemoryError("Unable to allocate " + bytes + " bytes");
    }
    memory.copy(address, moved, Math.max(0, Math.min(bytes, engine.sizeOf(address))));
    report(engine, engine.free(address, AllocationStack.NONE));
    return moved;
  }

  public static long free(long address) {
    Region region = AddressIndex.containing(address);
    if (region == null) {
      return AS_USUAL;
    }
    Engine engine = Engine.of(region);
    DiagnosedError error;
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
  static void report(Engine engine, @Nullable DiagnosedError error) {
    if (error == null) {
      return;
    }
    WatchScope current = engine.isRetired() ? ThreadState.current().watch() : null;
    (current != null ? current.heap.engine : engine).errors.add(error);
    if (error.isAtGuiltyLine()) {
      throw error;
    }
  }
}
