package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Shapes.call;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;

/** C code that is given a block of the test's heap. */
@TinyHeap
class UnsafeCases {
  private static long allocate() {
    return UnsafeMemory.UNSAFE.allocateMemory(24);
  }

  @Test
  void freed() {
    for (String how :
        List.of(
            "release",
            "release_in_critical_region",
            "release_on_own_thread",
            "release_through_dlsym")) {
      call(how, allocate());
    }
  }

  @Test
  @TinyHeap(size = 4096, external = External.OFF)
  void itsRoomIsUsedAgain() {
    for (int i = 0; i < 1000; i++) {
      call("release", allocate());
    }
  }

  @Test
  void resized() {
    long block = allocate();
    UnsafeMemory.UNSAFE.putLong(block + 16, 42);
    long moved = call("grow", block);
    call("write_byte", moved + 3999);
    assertThat(UnsafeMemory.UNSAFE.getLong(moved + 16)).isEqualTo(42);
    UnsafeMemory.UNSAFE.freeMemory(moved);
  }

  @Test
  @Fails("double free: in native code.*UnsafeCases.allocate")
  void freedTwice() {
    long block = allocate();
    UnsafeMemory.UNSAFE.freeMemory(block);
    call("release", block);
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  @Fails("mismatched free: in native code.*ByteBuffer.allocateDirect")
  void ofADirectBuffer() {
    ByteBuffer buffer = ByteBuffer.allocateDirect(24);
    call("release", new UnsafeMemory().addressOf(buffer));
    buffer.put((byte) 1);
  }
}
