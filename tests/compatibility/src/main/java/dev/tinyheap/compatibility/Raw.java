package dev.tinyheap.compatibility;

import java.lang.reflect.Field;
import sun.misc.Unsafe;

/** Gives the cases raw memory, without a class of any one release. */
final class Raw {
  static final Unsafe UNSAFE = theUnsafe();

  private Raw() {}

  private static Unsafe theUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("no Unsafe", e);
    }
  }
}
