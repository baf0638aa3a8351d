package com.example;

import java.lang.reflect.Field;
import sun.misc.Unsafe;

/** Loses its index when its slots cannot be allocated. */
public final class Ring implements AutoCloseable {
  private static final Unsafe UNSAFE = theUnsafe();

  private final long index = UNSAFE.allocateMemory(24);
  private final long slots = UNSAFE.allocateMemory(1000);

  private static Unsafe theUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("no Unsafe", e);
    }
  }

  /** Stores a value, and returns what was stored. */
  public int put(int value) {
    UNSAFE.putInt(slots, value);
    return UNSAFE.getInt(slots);
  }

  @Override
  public void close() {
    UNSAFE.freeMemory(slots);
    UNSAFE.freeMemory(index);
  }
}
