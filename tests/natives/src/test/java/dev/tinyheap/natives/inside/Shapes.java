package dev.tinyheap.natives.inside;

/** Calls the functions of {@code shapes.c}. */
final class Shapes {
  static {
    System.loadLibrary("shapes");
  }

  private Shapes() {}

  static native long call(String function, long argument);

  static long call(String function) {
    return call(function, 0);
  }
}
