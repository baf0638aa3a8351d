package dev.tinyheap.benchmarks;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;

import io.netty.buffer.PooledByteBufAllocator;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.lwjgl.system.MemoryUtil;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Allocates and frees 256 bytes. */
@State(Scope.Thread)
@OperationsPerInvocation(Allocation.PAIRS)
public class Allocation {
  static final int PAIRS = 2000;
  private static final int BYTES = 256;
  private static final String PARANOID = "-Dio.netty.leakDetection.level=paranoid";
  private static final String LWJGL_DEBUG = "-Dorg.lwjgl.util.DebugAllocator=true";

  private final Stage stage = new Stage();

  /** What TinyHeap is doing meanwhile. */
  @State(Scope.Thread)
  public static class Watching {
    @Param({"absent", "idle", "stacks", "noStacks"})
    public String mode = "";

    final Stage stage = new Stage();

    @Setup
    public void start() {
      if (!mode.equals("absent")) {
        stage.watch(!mode.equals("noStacks"));
      }
      if (mode.equals("idle")) {
        stage.run(Allocation::unsafePairs);
        stage.end();
      }
    }

    @TearDown
    public void end() {
      stage.end();
    }
  }

  private static void unsafePairs() {
    for (int i = 0; i < PAIRS; i++) {
      UNSAFE.freeMemory(UNSAFE.allocateMemory(BYTES));
    }
  }

  private static void nettyPairs() {
    for (int i = 0; i < PAIRS; i++) {
      PooledByteBufAllocator.DEFAULT.directBuffer(BYTES).release();
    }
  }

  private static void lwjglPairs() {
    for (int i = 0; i < PAIRS; i++) {
      MemoryUtil.nmemFree(MemoryUtil.nmemAlloc(BYTES));
    }
  }

  @Benchmark
  public void unsafe(Watching watching) {
    watching.stage.run(Allocation::unsafePairs);
  }

  /** How many frames lie between the test and its allocation, on top of JUnit's 75. */
  @State(Scope.Thread)
  public static class Depth {
    @Param({"20", "75"})
    public int frames;
  }

  @Benchmark
  public void unsafeDeepInTheTest(Depth depth) {
    stage.watch(true);
    stage.run(() -> Stage.below(depth.frames, Allocation::unsafePairs));
    stage.end();
  }

  @Benchmark
  @Fork(jvmArgsAppend = PARANOID)
  public void nettyParanoid() {
    stage.run(Allocation::nettyPairs);
  }

  @Benchmark
  @Fork(jvmArgsAppend = PARANOID)
  public void nettyParanoidDeepInTheTest(Depth depth) {
    stage.run(() -> Stage.below(depth.frames, Allocation::nettyPairs));
  }

  @Benchmark
  @Fork(jvmArgsAppend = "-Dio.netty.customResourceLeakDetector=io.netty.util.LeakPresenceDetector")
  public void nettyPresence() {
    stage.run(Allocation::nettyPairs);
  }

  @Benchmark
  @Fork(jvmArgsAppend = LWJGL_DEBUG)
  public void lwjglStacks() {
    stage.run(Allocation::lwjglPairs);
  }

  @Benchmark
  @Fork(jvmArgsAppend = {LWJGL_DEBUG, "-Dorg.lwjgl.util.DebugAllocator.fast=true"})
  public void lwjglNoStacks() {
    stage.run(Allocation::lwjglPairs);
  }

  @Benchmark
  @Fork(jvmArgsAppend = "-Darrow.memory.debug.allocator=true")
  public void arrowDebug() {
    stage.run(
        () -> {
          try (BufferAllocator allocator = new RootAllocator()) {
            for (int i = 0; i < PAIRS; i++) {
              allocator.buffer(BYTES).close();
            }
          }
        });
  }
}
