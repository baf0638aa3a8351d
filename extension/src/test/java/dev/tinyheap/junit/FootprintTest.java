package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.collectGarbageUntil;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Watching must not use up the memory of the JVM that is watched. */
class FootprintTest {
  @TinyHeap
  static class Cases {
    @ParameterizedTest
    @ValueSource(ints = {8 << 20, 1 << 20, 64 << 10})
    @TinyHeap(stacks = false)
    void gibibytesInBlocksOf(int bytes, Heap heap) {
      long[] blocks = new long[(int) ((bytes < 1 << 20 ? 1L << 30 : 2L << 30) / bytes)];
      Arrays.setAll(blocks, i -> UNSAFE.allocateMemory(bytes - 3));
      long last = blocks[blocks.length - 1];
      UNSAFE.setMemory(last, bytes - 3, (byte) 1);
      assertThatThrownBy(() -> UNSAFE.setMemory(last, bytes - 2, (byte) 1))
          .hasMessageContaining("1 byte past");
      assertThat(heap).hasMemoryError(MemoryError.Kind.OVERFLOW);
      Arrays.stream(blocks).forEach(UNSAFE::freeMemory);
    }
  }

  @Test
  void gibibytesOfBlocksFitASmallJavaHeap() throws Exception {
    Fork.run(Cases.class, "-Xmx48m").assertPassed(3);
  }

  @Test
  @TinyHeap(leaks = Leaks.IGNORE)
  void neitherAFinishedThreadNorAnUnreleasedBufferIsKept(Heap heap) throws Exception {
    WeakReference<Thread> thread = finishedThread();
    WeakReference<Object> buffer = new WeakReference<>(Pools.allocate(8, Object::new));

    collectGarbageUntil(() -> thread.get() == null && buffer.get() == null);
    assertThat(heap).hasLiveBytes(8);
  }

  private static WeakReference<Thread> finishedThread() throws InterruptedException {
    Thread thread = new Thread(() -> allocateAndFree(1));
    thread.start();
    thread.join();
    return new WeakReference<>(thread);
  }

  @Test
  @TinyHeap
  @EnabledOnOs(OS.LINUX)
  void growingAnUntouchedBlockLeavesItUntouched() throws IOException {
    long bytes = 1L << 29;
    long before = Native.resident();
    long address = UNSAFE.allocateMemory(bytes);
    UNSAFE.putLong(address + bytes / 2 + 4092, -1);
    address = UNSAFE.reallocateMemory(address, bytes + 4096);

    assertThat(Native.resident() - before).isLessThan(bytes / 4);
    assertThat(UNSAFE.getLong(address + bytes / 2 + 4092)).isEqualTo(-1);
    UNSAFE.freeMemory(address);
  }

  @Test
  @TinyHeap(size = 80 << 20)
  void aLargeMoveAlsoCopiesZeros() {
    long dirty = UNSAFE.allocateMemory(30 << 20);
    long address = UNSAFE.allocateMemory(20 << 20);
    long wall = UNSAFE.allocateMemory(1);
    UNSAFE.setMemory(dirty, 30 << 20, (byte) 1);

    UNSAFE.freeMemory(dirty);

    assertThat(UNSAFE.reallocateMemory(address, 30 << 20)).isEqualTo(dirty);
    assertThat(UNSAFE.getLong(dirty + (1 << 20))).isZero();
    UNSAFE.freeMemory(dirty);
    UNSAFE.freeMemory(wall);
  }
}
