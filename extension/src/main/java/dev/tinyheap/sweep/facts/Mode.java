package dev.tinyheap.sweep.facts;

/** What a run does at its {@link Target}. */
public enum Mode {
  /** It has no target, and notes where the test allocates and how it cleans up. */
  SURVEY,
  /** Nothing fails. */
  CONTROL,
  /** The error is injected. */
  ONCE,
  /** The allocation fails, and so do all later ones in the same call of the test's. */
  PERSISTENT,
  /** It fails, the test's call is made again, and the test goes on. */
  RETRY,

  /** Nothing fails, but the test's call is made twice. */
  TWICE;

  public boolean injects() {
    return this == ONCE || this == PERSISTENT || this == RETRY;
  }
}
