package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Diagnosis;
import dev.tinyheap.heap.check.NativeDiagnosis;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.Requests;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SparseMemory;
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
    // What nobody has announced is the JDK's own, whatever its size.
    Loan loan = kind.api() != Api.UNSAFE || asked.usersOnly ? thread.lending : null;
    if ((thread.busy > 0 && loan == null) || exact <= 0 || bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    try {
      TrackedBlock block =
          loan != null
              ? loan.lend(kind.backing(), exact, alignment)
              : serve(thread, kind, exact, alignment, asked.usersOnly);
      if (block == null) {
        return AS_USUAL;
      }
      if (block.isSlackInUse()) {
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
      ThreadRegistry.hooks().reserveStack();
      freeDeferred();
      AllocationInfo info =
          Attribution.describe(
              thread, watch, kind, Attribution.of(thread, watch, userOnly, kind.api()));
      return info == null
          ? null
          : watch.heap.requests.allocate(bytes, alignment, info, watch.faultsFor(info.stack()));
    } catch (OutOfMemoryError full) {
      if (mustNotThrow(full)) {
        return null;
      }
      throw full;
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
          watch == null ? null : Attribution.of(thread, watch, kind.api() != Api.UNSAFE);
      // The growth of a guarded buffer has been numbered already, as its stand-in's.
      Faults faults =
          watch != null && stack != null && thread.lending == null ? watch.faultsFor(stack) : null;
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

  /** Returns the live block that starts at an address, in whichever heap. */
  public static @Nullable TrackedBlock blockAt(long address) {
    Region region = AddressIndex.containing(address);
    return region == null ? null : Engine.of(region).blockAt(address);
  }

  /** Runs the cleaner of a block that its owner has released, but left to the collector. */
  public static void clean(TrackedBlock block, Runnable cleaner) {
    ThreadState thread = ThreadState.current();
    thread.releasedAt = Attribution.ofFree(Engine.of(block.region));
    try {
      cleaner.run();
    } finally {
      thread.releasedAt = null;
    }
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
    if (bytes <= 0 || bytes > LARGEST) {
      return AS_USUAL;
    }
    if (region == null) {
      return refusesNull(address, "a reallocation") ? address : AS_USUAL;
    }
    ThreadRegistry.hooks().reserveStack();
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
      try {
        TrackedBlock block = resize(engine, Announcement.UNSAFE, address, bytes);
        if (block != null) {
          return block.address;
        }
      } catch (OutOfMemoryError full) {
        if (mustNotThrow(full)) {
          return moveToSystem(engine, address, bytes);
        }
        throw full;
      }
      // Another thread has just freed the block or ended its test: look again.
    }
  }

  /** Where an exception would end the JVM, a full heap leaves the request to the system. */
  private static boolean mustNotThrow(OutOfMemoryError error) {
    // No failure is injected there in the first place.
    return !Faults.isInjected(error) && !AllocationStack.NONE.mayThrow();
  }

  /** Lets a block leave a heap whose test is over, or that has no room for it. */
  private static long moveToSystem(Engine engine, long address, long bytes) {
    Memory memory = SystemMemory.memory();
    long moved = memory.allocate(bytes);
    if (moved == 0) {
      throw new OutOfMemoryError("Unable to allocate " + bytes + " bytes");
    }
    SparseMemory.copy(memory, address, moved, Math.max(0, Math.min(bytes, engine.sizeOf(address))));
    report(engine, engine.free(address, AllocationStack.NONE));
    return moved;
  }

  public static long free(long address) {
    Region region = AddressIndex.containing(address);
    if (region == null) {
      return refusesNull(address, "a free") ? 0 : AS_USUAL;
    }
    Engine engine = Engine.of(region);
    AllocationStack releasedAt = ThreadState.current().releasedAt;
    if (releasedAt != null) {
      engine.freeAsOwner(address, releasedAt);
    } else {
      report(engine, engine.free(address, Attribution.ofFree(engine)));
    }
    return 0;
  }

  /**
   * Records an error, and throws it if this is the guilty line. Damage that a free merely finds is
   * not: the clean-up should go on.
   */
  static void report(@Nullable Engine engine, @Nullable DiagnosedError error) {
    if (error != null && record(engine, error).isAtGuiltyLine()) {
      throw error;
    }
  }

  /** Makes an error fail its test even if the code swallows it. The engine is that of its block. */
  static DiagnosedError record(@Nullable Engine engine, DiagnosedError error) {
    WatchScope watch = ThreadState.current().watch();
    if (engine == null || engine.isRetired()) {
      watch = watch != null ? watch : ThreadRegistry.onlyRunning();
      if (watch != null) {
        error.chargeTo(watch);
        if (error.kind() == MemoryError.Kind.NULL_ADDRESS
            && (watch.faults().failed() > 0 || watch.heap.summary().failures() > 0)) {
          error.followsFailedAllocation();
        }
        watch.heap.engine.errors.add(error);
      }
    } else {
      if (watch != null && watch.heap.engine.errors == engine.errors && !error.wasOnlyFound()) {
        error.chargeTo(watch);
      }
      engine.errors.add(error);
    }
    return error;
  }

  /** Carries out a free that native code has made of an address in a heap. */
  public static void freeForNativeCode(long address) {
    Region region = AddressIndex.containing(address);
    if (region == null) {
      return;
    }
    Engine engine = Engine.of(region);
    TrackedBlock block = engine.blockAt(address);
    if (block != null && block.isRaw()) {
      engine.freeAsOwner(address, AllocationStack.NONE);
    } else {
      DiagnosedError error;
      synchronized (engine) {
        error = NativeDiagnosis.badFree(region, address);
      }
      record(engine, error);
    }
  }

  /** Stops a free or a reallocation of a null address plus an offset, which would end the JVM. */
  private static boolean refusesNull(long address, String call) {
    boolean refused = address != 0 && Access.isNull(address) && ThreadRegistry.isAnyRunning();
    if (refused) {
      report(null, Diagnosis.nullAddress(address, call, "called"));
    }
    return refused;
  }

  /** Carries out the frees for which their threads had no stack left, and those of native code. */
  static void freeDeferred() {
    ExternalMemory.catchUp();
    Hooks hooks = ThreadRegistry.hooks();
    for (long address = hooks.takeDeferredFree();
        address != 0;
        address = hooks.takeDeferredFree()) {
      Region region = AddressIndex.containing(address);
      if (region == null) {
        SystemMemory.memory().free(address);
      } else {
        Engine.of(region).freeAsOwner(address, AllocationStack.NONE);
      }
    }
  }
}
