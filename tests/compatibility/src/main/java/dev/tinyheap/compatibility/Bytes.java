package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

/** Loses nothing when it cannot grow, but overflows if the call is made again. */
final class Bytes implements AutoCloseable {
  private long block = UNSAFE.allocateMemory(1);
  private int capacity = 1;

  void put(int index, byte value) {
    if (index >= capacity) {
      capacity = index + 1;
      block = UNSAFE.reallocateMemory(block, capacity);
    }
    UNSAFE.putByte(block + index, value);
  }

  @Override
  public void close() {
    UNSAFE.freeMemory(block);
  }
}
