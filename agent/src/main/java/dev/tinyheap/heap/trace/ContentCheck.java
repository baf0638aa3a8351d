package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.layout.RegionGrowth;
import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;

/**
 * Runs a trace on a real heap and checks that contents survive. That takes real memory, so it stops
 * early in a large trace.
 */
final class ContentCheck {
  private static final int MAX_OPERATIONS = 250_000;

  /** One region. A smaller second one would stay resident in the C library after its free. */
  private static final long MAX_SIZE = RegionGrowth.RESERVATION;

  /** Of a larger block only this much at each end is written and checked. */
  private static final long CHECKED_BYTES = 1 << 20;

  private final Memory memory = SystemMemory.memory();
  private final long[] addresses;
  private final long[] sizes;

  private ContentCheck(int ids) {
    addresses = new long[ids];
    sizes = new long[ids];
  }

  static void run(Steps trace, Placement placement) {
    int operations = Math.min(trace.operations(), MAX_OPERATIONS);
    try (Heap heap =
        Heap.builder().placement(placement).maxSize(MAX_SIZE).quarantine(0).guards(false).build()) {
      // Ids are dense, so the first steps use no more of them than there are steps.
      new ContentCheck(Math.min(trace.idCount(), operations)).run(trace, operations, heap);
    }
  }

  private void run(Steps trace, int operations, Heap heap) {
    for (int step = 0; step < operations; step++) {
      if (trace.id(step) != Steps.NULL && !resize(heap, trace.id(step), trace.bytes(step))) {
        break;
      }
    }
    for (int id = 0; id < sizes.length; id++) {
      check(id, sizes[id], sizes[id]);
    }
  }

  /** Returns false if there is no room. */
  private boolean resize(Heap heap, int id, long bytes) {
    long oldSize = sizes[id];
    check(id, oldSize, oldSize);
    long address = heap.reallocate(addresses[id], bytes);
    if (address == 0 && bytes > 0) {
      return false;
    }
    addresses[id] = address;
    sizes[id] = bytes;
    check(id, oldSize, Math.min(oldSize, bytes));
    long end = Math.min(bytes, CHECKED_BYTES);
    memory.fill(address, end, pattern(id));
    memory.fill(address + bytes - end, end, pattern(id));
    return true;
  }

  /** Checks the first {@code kept} bytes of a block that was written when it had {@code size}. */
  private void check(int id, long size, long kept) {
    long tail = Math.max(0, size - CHECKED_BYTES);
    if (memory.mismatch(addresses[id], Math.min(kept, CHECKED_BYTES), pattern(id)) >= 0
        || (tail > 0 && memory.mismatch(addresses[id] + tail, kept - tail, pattern(id)) >= 0)) {
      throw new IllegalStateException("The heap lost the contents of a " + size + "-byte block.");
    }
  }

  private static byte pattern(int id) {
    return (byte) (1 + id % 251);
  }
}
