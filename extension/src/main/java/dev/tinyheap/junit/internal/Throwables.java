package dev.tinyheap.junit.internal;

/** Passes on what a test threw, as it is. */
final class Throwables {
  private Throwables() {}

  @SuppressWarnings("unchecked")
  static <T extends Throwable> RuntimeException rethrow(Throwable thrown) throws T {
    throw (T) thrown;
  }
}
