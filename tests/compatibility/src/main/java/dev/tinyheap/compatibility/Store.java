package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;

/** The faulty library of {@code SuiteCases}. Its lines are in the fixtures, so leave it be. */
final class Store implements AutoCloseable {
  private final long keys = UNSAFE.allocateMemory(24);
  private final long values = UNSAFE.allocateMemory(48);

  static final class Cursor implements AutoCloseable {
    private final long state = UNSAFE.allocateMemory(8);

    @Override
    public void close() {
      UNSAFE.freeMemory(state);
    }
  }

  static void index() {
    Runnable task = () -> UNSAFE.allocateMemory(16);
    task.run();
  }

  static ByteBuf encode() {
    return PooledByteBufAllocator.DEFAULT.directBuffer(32);
  }

  long last() {
    return UNSAFE.getLong(values + 48);
  }

  @Override
  public void close() {
    UNSAFE.freeMemory(keys);
    UNSAFE.freeMemory(values);
  }
}
