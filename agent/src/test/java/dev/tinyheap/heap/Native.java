package dev.tinyheap.heap;

import java.util.stream.Collectors;
import sun.misc.Unsafe;

/** Raw memory for tests. */
final class Native {
  static final Unsafe UNSAFE = dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;

  private Native() {}

  static String layout(Heap heap) {
    return heap.sections().stream()
        .map(
            section -> (section.taken() ? "T" : section.quarantined() ? "Q" : "F") + section.size())
        .collect(Collectors.joining(" "));
  }

  static byte[] read(long address, int length) {
    byte[] bytes = new byte[length];
    UNSAFE.copyMemory(null, address, bytes, Unsafe.ARRAY_BYTE_BASE_OFFSET, length);
    return bytes;
  }
}
