package dev.tinyheap.junit.suitesweep.worker;

import static java.util.Objects.requireNonNull;

import java.util.Arrays;
import java.util.List;

/** The JVM's platform threads. */
final class Threads {
  private Threads() {}

  static List<Thread> live() {
    ThreadGroup system = requireNonNull(Thread.currentThread().getThreadGroup());
    while (system.getParent() != null) {
      system = system.getParent();
    }
    Thread[] threads = new Thread[system.activeCount() + 16];
    return Arrays.asList(threads).subList(0, system.enumerate(threads));
  }
}
