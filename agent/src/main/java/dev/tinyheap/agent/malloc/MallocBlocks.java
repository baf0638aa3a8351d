package dev.tinyheap.agent.malloc;

import dev.tinyheap.agent.watch.ExternalMemory;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The blocks by address, whichever library they came through. A freed block of the system's is held
 * back for a time: its address cannot be reused meanwhile, so a second free of it is certainly a
 * double free.
 */
final class MallocBlocks {
  private static final long LARGE = 8 << 10;

  /** Forgotten when their test ends. */
  private static final Map<Long, MallocBlock> SYSTEM = new ConcurrentHashMap<>();

  /** Known until they are freed, since the C allocator must never get one. */
  private static final Map<Long, MallocBlock> GUARDED = new ConcurrentHashMap<>();

  /** Apart, so that one large block does not push out all the small ones. */
  private static final HeldBlocks SMALL_HELD = new HeldBlocks();

  private static final HeldBlocks LARGE_HELD = new HeldBlocks();

  static {
    ExternalMemory.onEnd(MallocBlocks::forgetEnded);
  }

  private MallocBlocks() {}

  static @Nullable MallocBlock at(long address) {
    MallocBlock block = SYSTEM.get(address);
    return block != null ? block : GUARDED.get(address);
  }

  static void add(MallocBlock block) {
    block.entry.locate(block.address, null);
    MallocBlock former = tableOf(block).put(block.address, block);
    if (former != null) {
      former.entry.cancel(); // Its address has come round again, so native code has freed it.
    }
  }

  static boolean remove(MallocBlock block) {
    return tableOf(block).remove(block.address, block);
  }

  private static Map<Long, MallocBlock> tableOf(MallocBlock block) {
    return block.guard == null ? SYSTEM : GUARDED;
  }

  /** Puts off the real free of a block. */
  static void hold(MallocBlock block, Allocator allocator) {
    release((block.bytes < LARGE ? SMALL_HELD : LARGE_HELD).add(block, allocator));
  }

  private static void forgetEnded() {
    release(SMALL_HELD.takeEnded());
    release(LARGE_HELD.takeEnded());
    SYSTEM.values().removeIf(block -> block.entry.isOver() && block.freedAt() == null);
  }

  private static void release(List<HeldBlocks.Held> due) {
    for (HeldBlocks.Held held : due) {
      if (remove(held.block())) {
        held.allocator().free(held.block().address);
      }
    }
  }
}
