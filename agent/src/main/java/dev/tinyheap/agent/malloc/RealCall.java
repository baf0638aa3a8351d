package dev.tinyheap.agent.malloc;

/** The call that user code has made to a function that returns memory. */
public interface RealCall {
  /** Carries it out, and returns the address or 0. */
  long run();

  /** Makes it fail, where that takes more than returning 0. */
  default void fail() {}
}
