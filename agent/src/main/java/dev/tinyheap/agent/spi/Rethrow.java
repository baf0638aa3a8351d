package dev.tinyheap.agent.spi;

/** Lets a hook throw what its hooked method declares. */
public final class Rethrow {
  private Rethrow() {}

  /** Throws its argument, even a checked one. The result is only for the compiler. */
  public static RuntimeException unchecked(Throwable thrown) {
    return Rethrow.<RuntimeException>as(thrown);
  }

  @SuppressWarnings("unchecked")
  private static <T extends Throwable> RuntimeException as(Throwable thrown) throws T {
    throw (T) thrown;
  }
}
