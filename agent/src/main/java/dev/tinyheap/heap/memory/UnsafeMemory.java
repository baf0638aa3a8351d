package dev.tinyheap.heap.memory;

import java.lang.reflect.Field;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import sun.misc.Unsafe;

/**
 * Memory through {@code Unsafe}. The agent loads a second copy of this class that is linked to the
 * JDK's internal {@code Unsafe}, which prints no warning and is not subject to access checks.
 */
public final class UnsafeMemory implements Memory {
  private static final long EVERY_BYTE = 0x0101010101010101L;

  /** Below this a loop beats the call into the JVM. */
  private static final int SMALL = 1024;

  public static final Unsafe UNSAFE = theUnsafe();

  private static Unsafe theUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("This JDK has no usable Unsafe.", e);
    }
  }

  @Override
  public long allocate(long bytes) {
    try {
      return UNSAFE.allocateMemory(bytes);
    } catch (OutOfMemoryError refused) {
      return 0;
    }
  }

  @Override
  public void free(long address) {
    UNSAFE.freeMemory(address);
  }

  @Override
  public void fill(long address, long bytes, byte value) {
    if (bytes > SMALL) {
      UNSAFE.setMemory(address, bytes, value);
      return;
    }
    long word = (value & 0xff) * EVERY_BYTE;
    // The JIT unrolls a loop only if it counts in ints.
    int words = (int) bytes / Long.BYTES;
    for (int i = 0; i < words; i++) {
      UNSAFE.putLong(address + (long) i * Long.BYTES, word);
    }
    for (long index = (long) words * Long.BYTES; index < bytes; index++) {
      UNSAFE.putByte(address + index, value);
    }
  }

  @Override
  public void copy(long from, long to, long bytes) {
    UNSAFE.copyMemory(from, to, bytes);
  }

  @Override
  public byte get(long address) {
    return UNSAFE.getByte(address);
  }

  @Override
  public long mismatch(long address, long bytes, byte value) {
    long word = (value & 0xff) * EVERY_BYTE;
    int words = (int) Math.min(bytes / Long.BYTES, Integer.MAX_VALUE);
    int equal = 0;
    while (equal < words && UNSAFE.getLong(address + (long) equal * Long.BYTES) == word) {
      equal++;
    }
    long index = (long) equal * Long.BYTES;
    while (index < bytes && UNSAFE.getByte(address + index) == value) {
      index++;
    }
    return index < bytes ? index : -1;
  }

  @Override
  public long getLong(long address) {
    return UNSAFE.getLong(address);
  }

  @Override
  public long findWord(long start, long end, long low, long high) {
    // Addresses that lie close together have the same leading byte, which most data lacks.
    int place = (Long.SIZE - 1 - Long.numberOfLeadingZeros(high | 1)) / Byte.SIZE;
    long leading = high >>> (place * Byte.SIZE);
    boolean shared = leading == low >>> (place * Byte.SIZE);
    int offset = ByteOrder.nativeOrder() == ByteOrder.LITTLE_ENDIAN ? place : 7 - place;
    for (long at = start; at <= end - Long.BYTES; at++) {
      while (shared
          && at <= end - 2 * Long.BYTES
          && !hasZeroByte(UNSAFE.getLong(at + offset) ^ (leading * EVERY_BYTE))) {
        at += Long.BYTES;
      }
      long word = UNSAFE.getLong(at);
      if (word == (word & 0xff) * EVERY_BYTE) {
        // Most of a block is zeros or a fill pattern.
        while (at <= end - 2 * Long.BYTES && UNSAFE.getLong(at + Long.BYTES) == word) {
          at += Long.BYTES;
        }
      } else if (word >= low && word <= high) {
        return at;
      }
    }
    return end;
  }

  private static boolean hasZeroByte(long word) {
    return ((word - EVERY_BYTE) & ~word & (EVERY_BYTE << 7)) != 0;
  }

  @Override
  public long addressOf(ByteBuffer buffer) {
    try {
      return UNSAFE.getLong(
          buffer, UNSAFE.objectFieldOffset(Buffer.class.getDeclaredField("address")));
    } catch (NoSuchFieldException e) {
      throw new IllegalStateException("This JDK's buffers have no address field.", e);
    }
  }

  @Override
  public int pageSize() {
    return UNSAFE.pageSize();
  }
}
