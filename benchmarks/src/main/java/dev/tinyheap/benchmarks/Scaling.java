package dev.tinyheap.benchmarks;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;

import java.util.Arrays;
import java.util.SplittableRandom;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Replaces a random one of many live blocks with a new one of 16 to 256 bytes. */
@State(Scope.Thread)
@OperationsPerInvocation(Scaling.PAIRS)
public class Scaling {
  static final int PAIRS = 2000;

  @Param({"1000", "1000000"})
  public int live;

  @Param({"true", "false"})
  public boolean stacks;

  private final Stage stage = new Stage();
  private final SplittableRandom random = new SplittableRandom(1);
  private long[] blocks = new long[0];

  @Setup
  public void fill() {
    stage.watch(stacks);
    blocks = new long[live];
    stage.run(() -> Arrays.setAll(blocks, i -> allocate()));
  }

  @TearDown
  public void end() {
    stage.end();
  }

  @Benchmark
  public void replace() {
    stage.run(
        () -> {
          for (int i = 0; i < PAIRS; i++) {
            int victim = random.nextInt(live);
            UNSAFE.freeMemory(blocks[victim]);
            blocks[victim] = allocate();
          }
        });
  }

  private long allocate() {
    return UNSAFE.allocateMemory(random.nextInt(16, 257));
  }
}
