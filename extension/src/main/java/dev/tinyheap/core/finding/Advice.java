package dev.tinyheap.core.finding;

/** Writes a setting in the form that the reader of a message can apply. */
public enum Advice {
  /** For a test that has {@code @TinyHeap}. */
  ATTRIBUTE,
  /** For a test that only a configuration parameter has watched. */
  PARAMETER;

  public String set(String attribute, Object value) {
    if (this == PARAMETER) {
      return "tinyheap." + attribute + "=" + value;
    }
    String text =
        value instanceof String
            ? "\"" + value + "\""
            : value instanceof Long ? value + "L" : value.toString();
    return attribute
        + " = "
        + (value instanceof Enum<?> constant
            ? constant.getDeclaringClass().getSimpleName() + "."
            : "")
        + text;
  }
}
