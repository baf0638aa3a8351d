package dev.tinyheap.agent.probe;

import dev.tinyheap.heap.stack.AllocationStack;

/** Decides, for one run, at which probe an error is injected. */
public interface ProbeListener {
  /** Is asked first, at every probe that any thread passes, so it must be quick. */
  boolean caresFor(Probe probe);

  /** Is told of a place where the error could really happen, and returns whether it does. */
  boolean injects(Probe probe, AllocationStack stack);

  /** Tells whether the test has made an object, and so could as well have passed another. */
  boolean isMadeByTest(Object object);

  /** Is told that code of the test's has been entered, or is about to return. */
  void inTestCode();
}
