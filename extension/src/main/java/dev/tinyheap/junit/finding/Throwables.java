package dev.tinyheap.junit.finding;

/** Passes on what a test threw, as it is. */
public final class Throwables {
  private Throwables() {}

  @SuppressWarnings("unchecked")
  public static <T extends Throwable> RuntimeException rethrow(Throwable thrown) throws T {
    throw (T) thrown;
  }
}
