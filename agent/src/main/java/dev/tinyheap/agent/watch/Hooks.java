package dev.tinyheap.agent.watch;

/** What this package needs from the hooks that call it. */
public interface Hooks {
  /** Turns the hooks' work on and off. */
  void set(boolean watching, boolean checking);

  /** Throws {@link StackOverflowError} now, unless there is stack enough to finish a request. */
  void reserveStack();

  /** Returns the address of a free that was put off for lack of stack, or 0 if there is none. */
  long takeDeferredFree();
}
