package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;

/** Off-heap code that works until an allocation fails. The page on sweeps shows its bugs. */
final class Table implements AutoCloseable {
  private long keys;
  private final long values;
  private int capacity = 8;
  private FrameCodec codec;

  Table() {
    keys = UNSAFE.allocateMemory(8);
    values = UNSAFE.allocateMemory(8); // Leak: nobody can free keys. Free it in a catch.
  }

  void put(int index, byte key) {
    if (index >= capacity) {
      capacity = index + 1; // Memory error: a retry writes past the block. Set this last.
      keys = UNSAFE.reallocateMemory(keys, capacity);
    }
    UNSAFE.putByte(keys + index, key);
  }

  void open() {
    codec = new FrameCodec(); // Crash: close() calls codec.close(). Check for null there.
  }

  @Override
  public void close() {
    UNSAFE.freeMemory(keys);
    UNSAFE.freeMemory(values);
    codec.close();
  }
}
