package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.weave.Internals;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Where the instances of one class hold references, and longs that may be addresses. */
final class Pointers {
  /** These lead to everything, or hold nothing that their holder could free. */
  private static final List<Class<?>> DEAD_ENDS =
      List.of(
          Class.class,
          ClassLoader.class,
          Module.class,
          ThreadGroup.class,
          Reference.class,
          String.class);

  /** Parts of the JDK that are large and hold only descriptions. */
  private static final List<String> DESCRIPTIONS =
      List.of(
          "java.lang.reflect.Method",
          "java.lang.reflect.Constructor",
          "java.lang.reflect.Field",
          "java.lang.invoke.",
          "java.security.",
          "java.time.",
          "java.text.",
          "java.util.logging.",
          "java.util.regex.",
          "java.util.jar.",
          "sun.reflect.",
          "sun.util.");

  final long[] references;

  /** The references that may lead on to an address: not those to text or bytes, for example. */
  final long[] leads;

  final long[] numbers;

  /** Whether an instance leads nowhere. */
  final boolean none;

  private Pointers(Class<?> type, Internals internals, boolean entersCleaners) {
    boolean closed =
        DEAD_ENDS.stream().anyMatch(end -> end.isAssignableFrom(type))
            || CodeRoles.isFrameworkOrOurs(type.getName())
            || DESCRIPTIONS.stream().anyMatch(type.getName()::startsWith);
    List<Field> fields =
        entersCleaners && PhantomReference.class.isAssignableFrom(type)
            ? fieldsOf(type).stream()
                .filter(field -> field.getDeclaringClass() != Reference.class)
                .toList()
            : closed ? List.of() : fieldsOf(type);
    references = offsets(fields, held -> !held.isPrimitive(), internals);
    leads = offsets(fields, Pointers::mayLead, internals);
    numbers = offsets(fields, held -> held == long.class, internals);
    none = type.isArray() ? !mayLead(type) : leads.length + numbers.length == 0;
  }

  private static boolean mayLead(Class<?> type) {
    return type.isArray()
        ? type == long[].class || mayLead(type.getComponentType())
        : !type.isPrimitive() && type != String.class && type != Class.class;
  }

  static ClassValue<Pointers> byClass(Internals internals, boolean entersCleaners) {
    return new ClassValue<>() {
      @Override
      protected Pointers computeValue(Class<?> type) {
        return new Pointers(type, internals, entersCleaners);
      }
    };
  }

  /** Returns the instance fields, inherited ones too. */
  static List<Field> fieldsOf(Class<?> type) {
    List<Field> fields = new ArrayList<>();
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      for (Field field : at.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers())) {
          fields.add(field);
        }
      }
    }
    return fields;
  }

  /** Returns the values of a class's own static fields. */
  static List<Object> staticsOf(Class<?> type, Internals internals) {
    return Arrays.stream(type.getDeclaredFields())
        .filter(field -> Modifier.isStatic(field.getModifiers()))
        .flatMap(field -> Stream.ofNullable(internals.read(field, null)))
        .toList();
  }

  private static long[] offsets(
      List<Field> fields, Predicate<Class<?>> types, Internals internals) {
    return fields.stream()
        .filter(field -> types.test(field.getType()))
        .mapToLong(internals::offsetOf)
        .toArray();
  }
}
