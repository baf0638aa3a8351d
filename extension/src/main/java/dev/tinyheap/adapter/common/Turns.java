package dev.tinyheap.adapter.common;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** Lets a test that watches all threads run alone, since these frameworks have no locks. */
final class Turns {
  /** The running tests, and whether each wants to be alone. */
  private final Map<Object, Boolean> running = new HashMap<>();

  private final long patienceNanos;
  private long lastEnd = System.nanoTime();
  private long timesGivenUp;

  /** Parallel tests may wait for each other, so all go on if none ends within this time. */
  Turns(Duration patience) {
    patienceNanos = patience.toNanos();
  }

  /** Waits for a test's turn. Returns false if the test must go on without it. */
  synchronized boolean take(Object test, boolean alone) {
    long start = System.nanoTime();
    long givenUpBefore = timesGivenUp;
    boolean interrupted = false;
    while (timesGivenUp == givenUpBefore
        && !running.isEmpty()
        && (alone || running.containsValue(true))) {
      long now = System.nanoTime();
      long left = patienceNanos - Math.min(now - start, now - lastEnd);
      if (left <= 0) {
        timesGivenUp++;
        running.clear();
        notifyAll();
      } else {
        try {
          wait(Duration.ofNanos(left).toMillis() + 1);
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    running.put(test, alone);
    return timesGivenUp == givenUpBefore;
  }

  synchronized void end(Object test) {
    running.remove(test);
    lastEnd = System.nanoTime();
    notifyAll();
  }
}
