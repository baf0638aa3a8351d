package com.example;

import java.lang.reflect.Field;
import sun.misc.Unsafe;

/** Has two methods that lose their first block when the second cannot be allocated. */
public final class Blocks {
  private static final Unsafe UNSAFE;

  static {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      UNSAFE = (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("no Unsafe", e);
    }
  }

  private Blocks() {}

  public static long allocate(long bytes) {
    return UNSAFE.allocateMemory(bytes);
  }

  public static void free(long block) {
    UNSAFE.freeMemory(block);
  }

  public static void encode() {
    long header = allocate(40);
    free(allocate(1000));
    free(header);
  }

  public static void decode() {
    long table = allocate(48);
    free(allocate(2000));
    free(table);
  }
}
