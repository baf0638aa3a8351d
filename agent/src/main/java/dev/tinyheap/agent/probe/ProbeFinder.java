package dev.tinyheap.agent.probe;

import org.jspecify.annotations.Nullable;

/** Says where one kind of error can strike. */
interface ProbeFinder {
  /** Tells cheaply whether a class is worth reading. */
  boolean mayStrikeIn(ClassFile type, Scope scope);

  /** Returns the probe for one instruction, or null. */
  @Nullable Probe at(MethodCode method, int index);

  /** What a class is to the sweep. */
  enum Scope {
    TEST,
    /** It lies beside code that allocates. */
    ALLOCATING_LIBRARY,
    OTHER_LIBRARY
  }
}
