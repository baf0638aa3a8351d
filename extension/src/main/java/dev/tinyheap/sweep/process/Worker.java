package dev.tinyheap.sweep.process;

import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import java.io.IOException;

/** What makes a sweep's runs. */
public interface Worker {
  /**
   * Makes a run.
   *
   * @param fresh whether no other run may have been made in its JVM
   * @throws IOException if no JVM could be started
   */
  RunFacts run(RunRequest request, boolean fresh) throws IOException, InterruptedException;

  /**
   * Tells whether the latest run's JVM had made others, so that a new one could show something
   * else.
   */
  boolean mayBeDamaged();

  /** Returns the end of what the latest run has printed. */
  String latestOutput();
}
