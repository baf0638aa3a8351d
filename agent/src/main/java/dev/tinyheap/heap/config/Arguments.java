package dev.tinyheap.heap.config;

/** Checks of a user's values, with the wording that all refusals share. */
public final class Arguments {
  private Arguments() {}

  public static long atLeast(String name, long least, long value) {
    if (value < least) {
      throw invalid(name, "at least " + least, value);
    }
    return value;
  }

  public static void atLeastIfSet(String name, long least, long value) {
    if (value != HeapConfig.UNSET) {
      atLeast(name, least, value);
    }
  }

  public static IllegalArgumentException invalid(String name, String range, Object value) {
    return new IllegalArgumentException(name + " must be " + range + ", but is " + value + ".");
  }
}
