package dev.tinyheap.heap.internal;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The shadows of the running tests' heaps: the lock-free first step of every access check. */
public final class Shadows {
  // Plain, so that the JIT can hoist them out of a loop. Whoever holds an address in a new region
  // has synchronized with its allocation.
  private static @Nullable Shadow first;
  private static Shadow[] others = new Shadow[0];

  private Shadows() {}

  /** Returns the region whose engine must look at this access, or null if all is well. */
  public static @Nullable Region suspect(long address, long bytes) {
    Shadow shadow = first;
    if (shadow == null || !shadow.covers(address)) {
      shadow = other(address);
    }
    return shadow == null || (!shadow.meticulous && shadow.allows(address, bytes))
        ? null
        : shadow.region;
  }

  private static @Nullable Shadow other(long address) {
    for (Shadow shadow : others) {
      if (shadow != null && shadow.covers(address)) {
        return shadow;
      }
    }
    return null;
  }

  // A shadow never moves between the two fields, so a racing reader cannot miss one.
  static synchronized void add(Shadow shadow) {
    if (first == null) {
      first = shadow;
    } else {
      Shadow[] grown = Arrays.copyOf(others, others.length + 1);
      grown[others.length] = shadow;
      publish(grown);
    }
  }

  static synchronized void remove(Shadow shadow) {
    if (first == shadow) {
      first = null;
    } else {
      publish(Arrays.stream(others).filter(other -> other != shadow).toArray(Shadow[]::new));
    }
  }

  private static void publish(Shadow[] shadows) {
    java.lang.invoke.VarHandle.storeStoreFence();
    others = shadows;
  }
}
