package dev.tinyheap.heap.trace;

import java.util.Arrays;

/** Numbers a file's ids from 0 as they appear, in a quarter of the memory of a boxed map. */
final class DenseIds {
  private long[] names = new long[16];

  /** Open addressing. A slot holds an index into the names plus 1, or 0 if it is empty. */
  private int[] slots = new int[32];

  private int count;

  int count() {
    return count;
  }

  int of(long name) {
    if (count == names.length) {
      names = Arrays.copyOf(names, 2 * count);
      slots = new int[2 * names.length];
      for (int id = 0; id < count; id++) {
        slots[slotOf(names[id])] = id + 1;
      }
    }
    int slot = slotOf(name);
    if (slots[slot] == 0) {
      names[count++] = name;
      slots[slot] = count;
    }
    return slots[slot] - 1;
  }

  private int slotOf(long name) {
    int mask = slots.length - 1;
    int slot = (int) ((name * 0x9E3779B97F4A7C15L) >>> Long.numberOfLeadingZeros(mask));
    while (slots[slot] != 0 && names[slots[slot] - 1] != name) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }
}
