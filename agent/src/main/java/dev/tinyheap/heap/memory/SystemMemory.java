package dev.tinyheap.heap.memory;

import org.jspecify.annotations.Nullable;

/** The way to the system's memory. The agent swaps in a better one, where it is present. */
public final class SystemMemory {
  private static volatile @Nullable Memory memory;

  private SystemMemory() {}

  public static Memory memory() {
    Memory chosen = memory;
    return chosen != null ? chosen : new UnsafeMemory();
  }

  public static void use(Memory better) {
    memory = better;
  }
}
