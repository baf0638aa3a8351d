package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.apache.arrow.memory.ArrowBuf;
import org.apache.arrow.memory.BoundsChecking;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.apache.arrow.vector.IntVector;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Both of Arrow's allocators are checked without being asked, with its own checks on or off. */
@Tag("arrow")
@Tag("arrow-unchecked")
class ArrowErrorsTest {
  @TinyHeap(leaks = Leaks.IGNORE)
  static class Cases {
    private final BufferAllocator allocator = new RootAllocator();

    private ArrowBuf take() {
      return allocator.buffer(64);
    }

    @Test
    void overflows() {
      ArrowBuf buffer = take();
      if (BoundsChecking.BOUNDS_CHECKING_ENABLED) {
        UNSAFE.putLong(buffer.memoryAddress() + 60, 1);
      } else {
        buffer.setLong(60, 1);
      }
    }

    @Test
    void usesAfterClose() {
      ArrowBuf buffer = take();
      long address = buffer.memoryAddress();
      buffer.close();
      take();
      if (BoundsChecking.BOUNDS_CHECKING_ENABLED) {
        UNSAFE.getLong(address);
      } else {
        buffer.getLong(0);
      }
    }

    @Test
    void keepsAViewAcrossGrowth() {
      IntVector vector = new IntVector("v", allocator);
      vector.allocateNew(8);
      ByteBuffer view = vector.getDataBuffer().nioBuffer(0, 4);
      vector.reAlloc();
      view.getInt(0);
    }
  }

  @Test
  void overflow() {
    assertThat(Verdicts.failure(Cases.class, "overflows"))
        .containsSubsequence(
            "4 bytes past a 64-byte block", "Cases.overflows(", "allocated by", "Cases.take(");
  }

  @Test
  void useAfterRelease() {
    assertThat(Verdicts.failure(Cases.class, "usesAfterClose"))
        .containsSubsequence(
            "a freed 64-byte block",
            "Cases.usesAfterClose(",
            "freed:",
            "ArrowBuf.close(",
            "allocated by",
            "Cases.take(");
    assertThat(Verdicts.failure(Cases.class, "keepsAViewAcrossGrowth"))
        .containsSubsequence(
            "use after free", "freed:", "reAlloc(", "allocated by", "allocateNew(");
  }

  @Test
  @TinyHeap
  void capacityAndAccountingAreArrowsOwn(Heap heap) {
    try (BufferAllocator allocator = new RootAllocator();
        ArrowBuf buffer = allocator.buffer(100)) {
      buffer.setLong(120, 42);
      assertThat(buffer.capacity()).isEqualTo(128);
      assertThat(allocator.getAllocatedMemory()).isEqualTo(128);
      assertThat(heap).hasAllocationCount(1).hasLiveBytes(128);
    }
  }
}
