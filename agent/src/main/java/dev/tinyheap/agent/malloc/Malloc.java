package dev.tinyheap.agent.malloc;

import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.check.AddressIndex;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.check.Diagnosis;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.layout.Region;
import dev.tinyheap.heap.memory.SparseMemory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.stack.AllocationStack;
import org.jspecify.annotations.Nullable;

/**
 * Judges the calls of {@code free} and {@code realloc}. An address that is unknown here is native
 * code's, and passes.
 */
public final class Malloc {
  /** Tells a hook to let its call go ahead. */
  public static final long AS_USUAL = -1;

  private static final String FREE = "free";
  private static final String REALLOCATION = "reallocation";

  private Malloc() {}

  /** Returns true if the free has been dealt with, and must not go ahead. */
  public static boolean free(long address, Allocator allocator) {
    MallocBlock block = MallocBlocks.at(address);
    return (block == null || block.owned) ? refuses(address, FREE) : free(block, allocator);
  }

  /** Like {@link #free(long, Allocator)}, for the Java object that owns the memory. */
  public static boolean freeAsOwner(long address, Allocator allocator) {
    MallocBlock block = MallocBlocks.at(address);
    return block == null ? refuses(address, FREE) : free(block, allocator);
  }

  private static boolean free(MallocBlock block, Allocator allocator) {
    AllocationStack stack = block.entry.freeWithStack();
    if (block.guard != null) {
      freeGuarded(block, block.guard, stack);
    } else if (!isDoubleFree(block, block.markFreed(stack), FREE)) {
      MallocBlocks.hold(block, allocator);
    }
    return true;
  }

  private static void freeGuarded(MallocBlock block, Engine guard, AllocationStack stack) {
    MallocBlocks.remove(block);
    ExternalMemory.report(guard, guard.free(block.address, stack));
  }

  /**
   * Returns the new address, 0 for a failure, or {@link #AS_USUAL}. The old address must not be 0.
   */
  public static long reallocate(long address, long bytes, Allocator allocator, RealCall real) {
    MallocBlock old = MallocBlocks.at(address);
    if (old == null || old.owned) {
      return refuses(address, REALLOCATION) ? 0 : AS_USUAL;
    }
    if (isDoubleFree(old, old.freedAt(), REALLOCATION)) {
      return 0;
    }
    if (bytes == 0) {
      free(old, allocator);
      return 0;
    }
    ExternalBlock request;
    try {
      request = bytes < 0 ? null : ExternalMemory.allocate(old.entry.info().kind(), bytes);
    } catch (OutOfMemoryError injected) {
      if (old.guard == null) {
        real.fail();
      }
      return 0;
    }
    AllocationStack stack = request != null ? request.info().stack() : AllocationStack.NONE;
    long moved = 0;
    try {
      moved =
          old.guard != null
              ? moveGuarded(old, old.guard, bytes, allocator, stack)
              : move(old, bytes, allocator, real, stack);
    } finally {
      if (moved != 0) {
        old.entry.resize(bytes, request);
        MallocBlocks.add(new MallocBlock(old.entry, moved, bytes, false));
      } else if (request != null) {
        request.cancel();
      }
    }
    return moved;
  }

  /**
   * Native code may have resized the block unseen, so it is copied only if the allocator tells its
   * size.
   */
  private static long move(
      MallocBlock old, long bytes, Allocator allocator, RealCall real, AllocationStack stack) {
    long usable = bytes < 0 ? -1 : allocator.usableSize(old.address);
    long moved = usable < 0 ? 0 : ExternalMemory.unwatched(() -> allocator.malloc(bytes));
    if (moved != 0) {
      SystemMemory.memory().copy(old.address, moved, Math.min(bytes, usable));
      old.markFreed(stack);
      MallocBlocks.hold(old, allocator);
      return moved;
    }
    MallocBlocks.remove(old);
    try {
      moved = ExternalMemory.unwatched(real::run);
      return moved;
    } finally {
      if (moved == 0) {
        MallocBlocks.add(old);
      }
    }
  }

  private static long moveGuarded(
      MallocBlock old, Engine guard, long bytes, Allocator allocator, AllocationStack stack) {
    long moved = bytes < 0 ? 0 : old.entry.allocateGuarded(bytes, 1);
    if (moved == 0) {
      moved = ExternalMemory.unwatched(() -> allocator.malloc(bytes));
    }
    if (moved != 0) {
      SparseMemory.copy(SystemMemory.memory(), old.address, moved, Math.min(bytes, old.bytes));
      freeGuarded(old, guard, stack);
    }
    return moved;
  }

  /** Tells whether an address is that of a test's block, which C's functions may free. */
  public static boolean isLive(long address) {
    MallocBlock block = MallocBlocks.at(address);
    return block != null && !block.owned && block.freedAt() == null;
  }

  /** Notes the object through which a block is freed. Returns false if it is no test's block. */
  public static boolean heldThrough(long address, Object owner) {
    MallocBlock block = MallocBlocks.at(address);
    if (block != null) {
      block.entry.locate(address, owner);
    }
    return block != null;
  }

  /** Changes when a block is a leak, once something else has taken over its free. */
  public static void setLeakRule(long address, LeakRule rule) {
    MallocBlock block = MallocBlocks.at(address);
    if (block != null) {
      block.entry.setLeakRule(rule);
    }
  }

  private static boolean isDoubleFree(
      MallocBlock block, @Nullable AllocationStack freedAt, String call) {
    if (freedAt != null) {
      block.entry.report(
          Diagnosis.doubleFree(block.address, block.bytes, call, block.entry.info(), freedAt));
    }
    return freedAt != null;
  }

  /** Stops an address that would make the C allocator end the JVM. */
  private static boolean refuses(long address, String call) {
    Region region = AddressIndex.containing(address);
    if (region != null) {
      Engine engine = Engine.of(region);
      DiagnosedError error;
      synchronized (engine) {
        error = Diagnosis.foreignFree(region, address, call);
      }
      ExternalMemory.report(engine, error);
      return true;
    }
    boolean isNull = address != 0 && Access.isNull(address) && WatchScope.current() != null;
    if (isNull) {
      ExternalMemory.report(null, Diagnosis.nullAddress(address, "a " + call, "called"));
    }
    return isNull;
  }
}
