package dev.tinyheap.benchmarks;

import static dev.tinyheap.heap.memory.UnsafeMemory.UNSAFE;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.CompilerControl;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A tight loop that reads and writes each long of 32 KiB, in the newest block or an older one. */
@State(Scope.Thread)
@OperationsPerInvocation(Accesses.LONGS)
public class Accesses {
  static final int LONGS = 4096;

  @Param({"absent", "checked", "afterTheTest"})
  public String mode = "";

  private final Stage stage = new Stage();
  private long first;
  private long second;

  @Setup
  public void start() {
    if (!mode.equals("absent")) {
      stage.watch(true);
    }
    stage.run(this::allocate);
    if (mode.equals("afterTheTest")) {
      // Let the JIT compile the loops with the checks on first, as a real run would.
      for (int i = 0; i < 20_000; i++) {
        newestBlock();
        olderBlock();
      }
      end();
      allocate();
    }
  }

  private void allocate() {
    first = UNSAFE.allocateMemory(8L * LONGS);
    second = UNSAFE.allocateMemory(8L * LONGS);
  }

  @TearDown
  public void end() {
    UNSAFE.freeMemory(first);
    UNSAFE.freeMemory(second);
    stage.end();
  }

  @Benchmark
  public long newestBlock() {
    return loop(second);
  }

  @Benchmark
  public long olderBlock() {
    return loop(first);
  }

  @CompilerControl(CompilerControl.Mode.DONT_INLINE)
  private static long loop(long block) {
    long sum = 0;
    for (int i = 0; i < LONGS; i++) {
      sum += UNSAFE.getLong(block + 8L * i);
      UNSAFE.putLong(block + 8L * i, sum);
    }
    return sum;
  }
}
