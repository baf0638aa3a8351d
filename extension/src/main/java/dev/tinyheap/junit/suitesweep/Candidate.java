package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.finding.TestName;
import java.util.Map;

/**
 * A test that has passed and allocated in the ordinary run.
 *
 * @param stacks where it allocated, each with whether it did so more than once
 */
record Candidate(TestName name, long nanos, Map<AllocationStack, Boolean> stacks) {
  RunId run(long allocation) {
    return new RunId(RunId.testOf(name.id()), allocation);
  }
}
