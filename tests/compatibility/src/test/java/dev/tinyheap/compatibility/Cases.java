package dev.tinyheap.compatibility;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.TinyHeap;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import sun.misc.Unsafe;

/** What 0.1.0 ran to write the fixtures. Its methods' names are in their stacks, so leave it be. */
@TinyHeap(size = 65536, pools = false, leakWaitMillis = 0)
class Cases {
  private static Unsafe unsafe;
  private static ExecutorService unwatched;

  @BeforeAll
  static void start() throws Exception {
    Field field = Unsafe.class.getDeclaredField("theUnsafe");
    field.setAccessible(true);
    unsafe = (Unsafe) field.get(null);
    unwatched = Executors.newSingleThreadExecutor();
    unwatched.submit(() -> {}).get(10, SECONDS);
  }

  @AfterAll
  static void stop() {
    unwatched.shutdown();
  }

  @Test
  @TinyHeap(size = 65536, failMinSize = 2000, failProbability = 0.5, failSeed = 9007199254740993L)
  void everything() throws Exception {
    for (int i = 0; i < 3; i++) {
      unsafe.allocateMemory(100);
    }
    for (int i = 0; i < 8; i++) {
      canAllocate(2000 + i);
    }
    leaveToTheCollector();
    long freed = unsafe.allocateMemory(64);
    unsafe.freeMemory(freed);
    assertThrows(MemoryError.class, () -> unsafe.getInt(freed));
    unwatched.submit(() -> canAllocate(8)).get(10, SECONDS);
    Class.forName("future.netty.buffer.PooledByteBufAllocator");
    throw new IllegalStateException("the test's own failure");
  }

  @Test
  void passes(Heap heap) {
    heap.free(heap.allocate(40));
  }

  /** Each allocation's failure has another outcome, and the last is beyond the limit. */
  @FailEachAllocation(maxRuns = 10)
  void sweep() {
    unsafe.freeMemory(unsafe.allocateMemory(1));
    canAllocate(2);
    if (!canAllocate(3)) {
      throw new IllegalStateException("not the injected error");
    }
    long header = unsafe.allocateMemory(16);
    if (!canAllocate(5)) {
      unsafe.freeMemory(header);
    }
    unsafe.freeMemory(header);
    canAllocate(6);
  }

  @FailEachAllocation
  void leakingSweep() {
    long header = unsafe.allocateMemory(16);
    unsafe.freeMemory(unsafe.allocateMemory(100));
    unsafe.freeMemory(header);
  }

  @Test
  @TinyHeap(pools = false, trace = true)
  void traced() {
    Random random = new Random(1);
    long[] blocks = new long[24];
    for (int i = 0; i < 200; i++) {
      int slot = random.nextInt(blocks.length);
      if (blocks[slot] == 0) {
        blocks[slot] = unsafe.allocateMemory(1 + random.nextInt(900));
      } else if (random.nextInt(4) == 0) {
        blocks[slot] = unsafe.reallocateMemory(blocks[slot], 1 + random.nextInt(3000));
      } else {
        unsafe.freeMemory(blocks[slot]);
        blocks[slot] = 0;
      }
    }
    for (long block : blocks) {
      unsafe.freeMemory(block);
    }
  }

  private static boolean canAllocate(long bytes) {
    try {
      unsafe.freeMemory(unsafe.allocateMemory(bytes));
      return true;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  private static void leaveToTheCollector() throws InterruptedException {
    BufferPoolMXBean direct =
        ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
            .filter(pool -> pool.getName().equals("direct"))
            .findAny()
            .orElseThrow();
    long before = direct.getTotalCapacity();
    ByteBuffer.allocateDirect(1000).clear();
    for (int i = 0; i < 200 && direct.getTotalCapacity() > before; i++) {
      System.gc();
      Thread.sleep(50);
    }
  }
}
