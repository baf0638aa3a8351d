package dev.tinyheap.core.test;

import static java.util.Objects.requireNonNull;

import java.util.Arrays;
import java.util.List;

/** The JVM's platform threads. */
public final class LiveThreads {
  private LiveThreads() {}

  public static List<Thread> all() {
    ThreadGroup system = systemGroup();
    Thread[] threads = new Thread[system.activeCount() + 16];
    return Arrays.asList(threads).subList(0, system.enumerate(threads));
  }

  /** Returns the group of the JVM's own threads, which has all other groups below it. */
  static ThreadGroup systemGroup() {
    ThreadGroup group = requireNonNull(Thread.currentThread().getThreadGroup());
    while (group.getParent() != null) {
      group = group.getParent();
    }
    return group;
  }
}
