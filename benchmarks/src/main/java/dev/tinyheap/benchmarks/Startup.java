package dev.tinyheap.benchmarks;

import dev.tinyheap.agent.Agent;
import org.mockito.Mockito;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;

/** The first use in a fresh JVM. */
@BenchmarkMode(Mode.SingleShotTime)
public class Startup {
  @Benchmark
  public void tinyHeap() {
    Agent.install();
  }

  @Benchmark
  public Object mockito() {
    return Mockito.mock(Runnable.class);
  }
}
