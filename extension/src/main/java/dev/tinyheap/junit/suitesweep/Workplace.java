package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.junit.suitesweep.facts.RunFacts;
import dev.tinyheap.junit.suitesweep.facts.RunRequest;
import java.io.IOException;

/** Where the runs of one test after another are made. */
interface Workplace {
  /**
   * Makes a run.
   *
   * @param fresh whether no other run may have been made in its JVM
   * @throws IOException if no JVM could be started
   */
  RunFacts run(RunRequest request, boolean fresh) throws IOException, InterruptedException;

  /** Tells whether a new JVM could show anything that the latest run did not. */
  boolean mayBeDamaged();
}
