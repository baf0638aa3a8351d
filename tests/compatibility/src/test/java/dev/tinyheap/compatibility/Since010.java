package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.Threads;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.AbstractByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledDirectByteBuf;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinTask;
import java.util.stream.LongStream;
import java.util.zip.Deflater;
import org.agrona.UnsafeApi;
import org.eclipse.jetty.io.ArrayByteBufferPool;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Tests that 0.1.0 passes and this version fails. Nested in each are the settings that help. */
final class Since010 {
  private Since010() {}

  @Row("Leaks or misuses")
  @TinyHeap
  static class ExternalLeak {
    @Test
    void test() {
      new Deflater().reset();
    }

    @TinyHeap(external = External.OFF)
    static class Off extends ExternalLeak {}
  }

  @Row("Has a memory error in")
  @TinyHeap
  static class UnpooledOverflow {
    @Test
    void test() {
      ByteBuf buffer = Unpooled.directBuffer(10);
      UNSAFE.getByte(buffer.memoryAddress() + 10);
      buffer.release();
    }

    @TinyHeap(checkAccess = false)
    static class Unchecked extends UnpooledOverflow {}

    @TinyHeap(ignore = "UnpooledOverflow.test")
    static class Ignored extends UnpooledOverflow {}
  }

  @Row("Makes a bad access")
  @TinyHeap
  static class AgronaOverflow {
    @Test
    void test() {
      long block = UNSAFE.allocateMemory(10);
      UnsafeApi.getByte(block + 10);
      UNSAFE.freeMemory(block);
    }

    @TinyHeap(checkAccess = false)
    static class Unchecked extends AgronaOverflow {}
  }

  @Row("Reads unwritten bytes")
  @TinyHeap(checkUninitialized = true)
  static class CopyOfUnwritten {
    @Test
    void test() {
      long block = UNSAFE.allocateMemory(16);
      UNSAFE.copyMemory(block, block + 8, 8);
      UNSAFE.getLong(block + 8);
      UNSAFE.freeMemory(block);
    }

    @TinyHeap(checkUninitialized = false)
    static class Unchecked extends CopyOfUnwritten {}
  }

  @Row("Counts, fails or leaks")
  @TinyHeap
  static class JettyLeak {
    @Test
    void test() {
      new ArrayByteBufferPool().acquire(100, false);
    }

    @TinyHeap(pools = false)
    static class NoPools extends JettyLeak {}
  }

  @Row("Leaks a buffer from its own")
  @TinyHeap
  static class GrownBufferOfOwnAllocator {
    @Test
    void test() {
      new OwnAllocator().directBuffer(16).writeZero(1000);
    }

    @TinyHeap(ignore = "GrownBufferOfOwnAllocator.test")
    static class Ignored extends GrownBufferOfOwnAllocator {}

    @TinyHeap(leaks = Leaks.IGNORE)
    static class NoLeaks extends GrownBufferOfOwnAllocator {}
  }

  @Row("Leaks under `Scope.CLASS`")
  @TinyHeap(scope = Scope.CLASS)
  static class LeakInProvider {
    static LongStream blocks() {
      return LongStream.of(UNSAFE.allocateMemory(8));
    }

    @ParameterizedTest
    @MethodSource("blocks")
    void test(long block) {
      UNSAFE.putLong(block, 1);
    }

    @TinyHeap(scope = Scope.CLASS, ignore = "LeakInProvider.blocks")
    static class Ignored extends LeakInProvider {}

    @TinyHeap(scope = Scope.TEST)
    static class PerTest extends LeakInProvider {}
  }

  /** The clean run starts the thread, so later runs do not watch it. */
  @Row("Is a sweep whose")
  static class SweepOnOlderThread {
    private static ExecutorService worker;

    @AfterAll
    static void stop() {
      worker.shutdown();
      worker = null;
    }

    @FailEachAllocation
    void test() throws Exception {
      worker = worker != null ? worker : Executors.newSingleThreadExecutor();
      worker.submit(() -> UNSAFE.freeMemory(UNSAFE.allocateMemory(8))).get();
    }

    @TinyHeap(threads = Threads.ALL)
    static class AllThreads extends SweepOnOlderThread {}
  }

  @Row(
      value = "Allocates in tasks",
      build = {
        "junit.jupiter.execution.parallel.enabled=true",
        "junit.jupiter.execution.parallel.config.strategy=fixed",
        "junit.jupiter.execution.parallel.config.fixed.parallelism=2"
      })
  @TinyHeap
  static class LeakOnJUnitsWorker {
    /** A worker that the test started would always have been watched. */
    @BeforeAll
    static void startTheOtherWorker() throws InterruptedException {
      onTheOtherWorker(() -> {});
    }

    @Test
    void test() throws InterruptedException {
      onTheOtherWorker(LeakOnJUnitsWorker::leak);
    }

    private static void leak() {
      UNSAFE.allocateMemory(8);
    }

    private static void onTheOtherWorker(Runnable task) throws InterruptedException {
      CountDownLatch done = new CountDownLatch(1);
      ForkJoinTask.getPool()
          .execute(
              () -> {
                task.run();
                done.countDown();
              });
      done.await();
    }

    @TinyHeap(ignore = "LeakOnJUnitsWorker.leak")
    static class Ignored extends LeakOnJUnitsWorker {}
  }

  private static final class OwnAllocator extends AbstractByteBufAllocator {
    @Override
    protected ByteBuf newDirectBuffer(int capacity, int max) {
      return new UnpooledDirectByteBuf(this, capacity, max);
    }

    @Override
    protected ByteBuf newHeapBuffer(int capacity, int max) {
      return Unpooled.buffer(capacity, max);
    }

    @Override
    public boolean isDirectBufferPooled() {
      return false;
    }
  }
}
