package dev.tinyheap.junit.runner;

import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Lets a test that watches all threads run alone, since these frameworks have no locks. */
final class Turns {
  private static final int ALL = Integer.MAX_VALUE;

  /** A runner may start a test and never finish it. */
  private static final long PATIENCE_MINUTES = 10;

  private static final Semaphore PLACES = new Semaphore(ALL, true);
  private static volatile boolean givenUp;

  private Turns() {}

  /** Waits for a test's turn, and returns what ends it. */
  static Runnable take(boolean alone) {
    int places = alone ? ALL : 1;
    boolean interrupted = Thread.interrupted();
    try {
      if (!givenUp && PLACES.tryAcquire(places, PATIENCE_MINUTES, TimeUnit.MINUTES)) {
        return () -> PLACES.release(places);
      }
      givenUp = true;
    } catch (InterruptedException e) {
      interrupted = true;
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
    return () -> {};
  }
}
