package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;

import sun.misc.Unsafe;

/** Ordinary off-heap code. It knows nothing of TinyHeap. */
final class FrameCodec implements AutoCloseable {
  private final long header;
  private long body;
  private long capacity = 256;

  FrameCodec() {
    header = UNSAFE.allocateMemory(16);
    try {
      body = UNSAFE.allocateMemory(capacity);
    } catch (OutOfMemoryError e) {
      UNSAFE.freeMemory(header);
      throw e;
    }
  }

  void encode(byte[] frame) {
    if (frame.length > capacity) {
      body = UNSAFE.reallocateMemory(body, frame.length);
      capacity = frame.length;
    }
    UNSAFE.putInt(header, frame.length);
    UNSAFE.copyMemory(frame, Unsafe.ARRAY_BYTE_BASE_OFFSET, null, body, frame.length);
  }

  @Override
  public void close() {
    UNSAFE.freeMemory(body);
    UNSAFE.freeMemory(header);
  }
}
