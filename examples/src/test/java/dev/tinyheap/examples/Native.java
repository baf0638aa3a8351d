package dev.tinyheap.examples;

import java.lang.reflect.Field;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import sun.misc.Unsafe;

/** The usual way to get at {@code Unsafe}. */
final class Native {
  static final Unsafe UNSAFE = theUnsafe();

  private Native() {}

  private static Unsafe theUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("no Unsafe", e);
    }
  }

  static long addressOf(ByteBuffer buffer) {
    try {
      return UNSAFE.getLong(
          buffer, UNSAFE.objectFieldOffset(Buffer.class.getDeclaredField("address")));
    } catch (NoSuchFieldException e) {
      throw new LinkageError("no address", e);
    }
  }
}
