package dev.tinyheap.agent.spi;

import java.lang.reflect.Field;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;

/** The fields of classes that we cannot name, whichever of their superclasses declares them. */
final class Fields extends ClassValue<Map<String, Field>> {
  private static final Fields BY_CLASS = new Fields();

  static Field of(Class<?> type, String name) throws NoSuchFieldException {
    Field field = BY_CLASS.get(type).get(name);
    if (field == null) {
      throw new NoSuchFieldException(type.getName() + "." + name);
    }
    return field;
  }

  static Collection<Field> allOf(Class<?> type) {
    return BY_CLASS.get(type).values();
  }

  @Override
  protected Map<String, Field> computeValue(Class<?> type) {
    Map<String, Field> fields =
        new HashMap<>(type.getSuperclass() == null ? Map.of() : get(type.getSuperclass()));
    for (Field field : type.getDeclaredFields()) {
      fields.putIfAbsent(field.getName(), field); // A user's subclass may reuse a name.
    }
    return fields;
  }
}
