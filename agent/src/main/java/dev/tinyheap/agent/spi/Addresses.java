package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.weave.Internals;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.LongStream;

/** Finds the numbers near an object that could be the addresses of native objects. */
public final class Addresses {
  /** These lead to everything, or to nothing that their holder could free. */
  private static final List<Class<?>> DEAD_ENDS =
      List.of(
          Class.class,
          ClassLoader.class,
          Thread.class,
          Reference.class,
          ReferenceQueue.class,
          String.class);

  private Addresses() {}

  /** Returns the longs in the fields of an object and of those nearest to it, so many in all. */
  public static long[] near(Object root, int objects, Internals internals) {
    LongStream.Builder numbers = LongStream.builder();
    Set<Object> met = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> waiting = new ArrayDeque<>(List.of(root));
    while (!waiting.isEmpty()) {
      Object object = waiting.remove();
      for (Field field : fieldsOf(object.getClass())) {
        Object value = internals.read(field, object);
        if (value instanceof Long number) {
          numbers.add(number);
        } else if (value instanceof long[] array) {
          LongStream.of(array).limit(objects).forEach(numbers);
        } else if (value != null
            && !field.getType().isPrimitive()
            && met.size() + 1 < objects
            && DEAD_ENDS.stream().noneMatch(end -> end.isInstance(value))
            && met.add(value)) {
          waiting.add(value);
        }
      }
    }
    return numbers.build().toArray();
  }

  /** Leaves out those of a reference itself, and so its referent. */
  private static List<Field> fieldsOf(Class<?> type) {
    List<Field> fields = new ArrayList<>();
    try {
      for (Class<?> at = type; at != null && at != Reference.class; at = at.getSuperclass()) {
        fields.addAll(List.of(at.getDeclaredFields()));
      }
    } catch (LinkageError fieldOfAnAbsentType) {
      // Its subclasses' fields will have to do.
    }
    fields.removeIf(field -> Modifier.isStatic(field.getModifiers()));
    return fields;
  }
}
