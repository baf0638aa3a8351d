package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.memory.UnsafeMemory;
import java.security.ProtectionDomain;
import java.util.List;
import java.util.Set;

/** What a class means on an allocation's stack. */
enum FrameKind {
  /** TinyHeap itself. */
  OURS,
  /** Code that only passes a request on. */
  CONDUIT,
  JDK,
  /** JDK code that manages memory of its own, and never calls a user's function to do so. */
  JDK_MEMORY,
  USER,
  /** The code that runs the test. Nothing below it matters. */
  RUNNER;

  private static final Set<String> CONDUITS =
      Set.of(
          "java.nio.TinyHeapBridge",
          "sun.misc.Unsafe",
          "jdk.internal.misc.Unsafe",
          "jdk.internal.misc.ScopedMemoryAccess",
          "java.nio.ByteBuffer",
          "java.nio.DirectByteBuffer",
          "java.lang.foreign.Arena",
          "java.lang.foreign.SegmentAllocator",
          "jdk.internal.foreign.ArenaImpl",
          "jdk.internal.foreign.SegmentFactories");

  private static final List<String> CONDUIT_PREFIXES =
      List.of(
          "java.lang.invoke.",
          "java.lang.reflect.",
          "jdk.internal.reflect.",
          // It allocates a returned struct from the arena that the user passed.
          "jdk.internal.foreign.abi.DowncallStub");

  private static final List<String> MEMORY_MANAGERS =
      List.of("java.nio.Direct", "sun.nio.", "jdk.internal.foreign.Segment");

  private static final List<String> RUNNERS =
      List.of("org.junit.platform.", "org.junit.jupiter.engine.");

  private static final List<String> NOISE =
      List.of(
          "org.junit.",
          "org.assertj.",
          "java.util.stream.",
          "jdk.internal.foreign.",
          "jdk.internal.ref.Cleaner",
          "java.nio.DirectByteBuffer$");

  private static final ProtectionDomain OUR_JAR = FrameKind.class.getProtectionDomain();

  static FrameKind of(Class<?> type) {
    String name = type.getName();
    if (name.startsWith("dev.tinyheap.")) {
      return ofTinyHeap(type, name);
    }
    if (CONDUITS.contains(name) || startsWithAny(name, CONDUIT_PREFIXES)) {
      return CONDUIT;
    }
    if (startsWithAny(name, RUNNERS)) {
      return RUNNER;
    }
    ClassLoader loader = type.getClassLoader();
    if (loader != null && loader != ClassLoader.getPlatformClassLoader()) {
      return USER;
    }
    return startsWithAny(name, MEMORY_MANAGERS) ? JDK_MEMORY : JDK;
  }

  // Tests may share our package names, so the name alone does not make a class ours.
  private static FrameKind ofTinyHeap(Class<?> type, String name) {
    if (name.equals(UnsafeMemory.class.getName())) {
      return JDK_MEMORY; // A heap's own buffer is no test's allocation.
    }
    if (name.startsWith("dev.tinyheap.junit.test.")
        || name.startsWith("dev.tinyheap.junit.sweep.")) {
      return RUNNER;
    }
    if (name.startsWith("dev.tinyheap.agent.source.SelfTest")) {
      return USER;
    }
    if (name.equals("dev.tinyheap.junit.Pools") || name.equals("dev.tinyheap.junit.HeapAssert")) {
      return CONDUIT;
    }
    return type.getProtectionDomain() == OUR_JAR ? OURS : USER;
  }

  boolean isCaller() {
    return this == JDK || this == JDK_MEMORY || this == USER;
  }

  boolean isShown(Class<?> type) {
    return isCaller() && !type.isHidden() && !startsWithAny(type.getName(), NOISE);
  }

  private static boolean startsWithAny(String name, List<String> prefixes) {
    for (String prefix : prefixes) {
      if (name.startsWith(prefix)) {
        return true;
      }
    }
    return false;
  }
}
