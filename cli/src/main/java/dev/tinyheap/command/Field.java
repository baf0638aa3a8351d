package dev.tinyheap.command;

import dev.tinyheap.heap.text.Text;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A value in a JSON file that anyone may have written. Reading it as what it is not throws an
 * {@link IllegalArgumentException} that says where it is.
 *
 * @param value null if there is no such field
 */
record Field(String path, @Nullable Object value) {
  private static final Pattern FRAME =
      Pattern.compile("(.*)\\.([^.]*)\\(([^(]*?)(?::([0-9]{1,9}))?\\)", Pattern.DOTALL);
  private static final int FRAME_LENGTH = 2000;

  boolean isPresent() {
    return value != null;
  }

  Field get(String name) {
    return new Field(path + "/" + name, as(Map.class, "an object").get(name));
  }

  /** Returns a field that an earlier release did not write. */
  Field or(Object fallback) {
    return isPresent() ? this : new Field(path, fallback);
  }

  String text() {
    return as(String.class, "a string");
  }

  boolean isTrue() {
    return as(Boolean.class, "true or false");
  }

  long count() {
    double number = as(Number.class, "a number").doubleValue();
    if (number < 0 || number > 1L << 53 || number != Math.rint(number)) {
      throw wrong("a count");
    }
    return (long) number;
  }

  int integer() {
    return as(Number.class, "a number").intValue();
  }

  <E extends Enum<E>> E constant(Class<E> type) {
    return Arrays.stream(type.getEnumConstants())
        .filter(constant -> constant.name().equals(value))
        .findFirst()
        .orElseThrow(() -> wrong("one of " + Arrays.toString(type.getEnumConstants())));
  }

  StackTraceElement frame() {
    Matcher parts = FRAME.matcher(text());
    if (text().length() > FRAME_LENGTH || !parts.matches()) {
      throw wrong("a stack frame");
    }
    return new StackTraceElement(
        parts.group(1),
        parts.group(2),
        parts.group(3).equals("Unknown Source") ? null : parts.group(3),
        parts.group(4) == null ? -1 : Integer.parseInt(parts.group(4)));
  }

  @Nullable StackTraceElement frameIfPresent() {
    return isPresent() ? frame() : null;
  }

  /** A missing list is an empty one. */
  List<Field> items() {
    List<?> items = or(List.of()).as(List.class, "a list");
    return IntStream.range(0, items.size())
        .mapToObj(i -> new Field(path + "/" + i, items.get(i)))
        .toList();
  }

  List<String> texts() {
    return items().stream().map(Field::text).toList();
  }

  private <T> T as(Class<T> type, String what) {
    if (value == null || !type.isInstance(value)) {
      throw wrong(what);
    }
    return type.cast(value);
  }

  IllegalArgumentException wrong(String expected) {
    return new IllegalArgumentException(
        (path.isEmpty() ? "it" : path)
            + " should be "
            + expected
            + ", but is "
            + (value == null ? "missing" : Text.quote(value.toString())));
  }
}
