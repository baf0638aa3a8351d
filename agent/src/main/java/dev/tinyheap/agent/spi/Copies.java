package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.weave.Internals;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Finds the original of an object that was copied field by field, as a spy or a clone is. */
final class Copies {
  private static final int NO_COPY = -1;

  private Copies() {}

  static @Nullable Object originalOf(Object copy, List<Object> candidates, Internals internals) {
    Object best = null;
    int most = NO_COPY;
    for (Object candidate : candidates) {
      int shared =
          candidate.getClass().isInstance(copy)
              ? sharedValues(candidate, copy, internals)
              : NO_COPY;
      if (shared > most) {
        best = candidate;
        most = shared;
      }
    }
    return best;
  }

  /**
   * A copy may have changed since, but not in its final fields, and hardly in all that were set.
   */
  private static int sharedValues(Object original, Object copy, Internals internals) {
    int set = 0;
    int shared = 0;
    for (Field field : Fields.allOf(original.getClass())) {
      if (Modifier.isStatic(field.getModifiers())) {
        continue;
      }
      Object value = internals.read(field, original);
      Object copied = internals.read(field, copy);
      boolean same =
          field.getType().isPrimitive() ? Objects.equals(value, copied) : value == copied;
      if (!same && Modifier.isFinal(field.getModifiers())) {
        return NO_COPY;
      }
      if (value != null && !(field.getType().isPrimitive() && isZero(value))) {
        set++;
        shared += same ? 1 : 0;
      }
    }
    return set > 0 && shared == 0 ? NO_COPY : shared;
  }

  private static boolean isZero(Object value) {
    return value instanceof Number number ? number.longValue() == 0 : value.equals(false);
  }
}
