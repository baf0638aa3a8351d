package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.jna.Native;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Proxy;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.lwjgl.system.Configuration;
import org.lwjgl.system.MemoryUtil;
import org.lwjgl.system.MemoryUtil.MemoryAllocator;
import org.rocksdb.Options;

/** What can be set up only once in a JVM, before its first watched test. */
@Tag("own-jvm")
class OwnJvmTest {
  private static long early;

  @BeforeAll
  static void useTheLibraries() {
    early = Native.malloc(8);
    new Options().close();
    Configuration.MEMORY_ALLOCATOR.set(
        Proxy.newProxyInstance(
            OwnJvmTest.class.getClassLoader(),
            new Class<?>[] {MemoryAllocator.class},
            (proxy, method, arguments) -> {
              if (method.getName().equals("malloc")) {
                return UnsafeMemory.UNSAFE.allocateMemory((long) arguments[0]);
              }
              UnsafeMemory.UNSAFE.freeMemory((long) arguments[0]);
              return null;
            }));
  }

  @Test
  @TinyHeap
  void librariesThatAreLoadedAlreadyAreWatched(Heap heap) {
    Native.free(early);
    long address = Native.malloc(48);
    try (Options options = new Options()) {
      assertThatThrownBy(() -> assertThat(heap).hasNoLeaks())
          .hasMessageContainingAll("48 bytes", options.getClass().getName());
    }
    Native.free(address);
  }

  @Test
  @TinyHeap
  void aCustomLwjglAllocatorIsSeenThroughWhatItRestsOn(Heap heap) {
    long address = MemoryUtil.nmemAlloc(48);
    assertThat(heap.sizeOf(address)).isEqualTo(48);
    MemoryUtil.nmemFree(address);
  }
}
