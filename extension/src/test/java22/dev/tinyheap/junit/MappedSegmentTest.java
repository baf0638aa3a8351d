package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static java.nio.channels.FileChannel.MapMode.READ_WRITE;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MappedSegmentTest {
  @TempDir static Path folder;

  private static MemorySegment map(long bytes, Arena arena) throws IOException {
    try (FileChannel file = MappingTest.open(folder.resolve("data"))) {
      return file.map(READ_WRITE, 0, bytes, arena);
    }
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void leavesTheArenaOpen() throws IOException {
      map(mark(777), Arena.ofConfined()).asSlice(1);
    }
  }

  @Test
  void itLeaksWithItsArena() {
    assertThat(Run.all(Cases.class).message())
        .contains("777 bytes", "FileChannel.map", markedLine());
  }

  @Test
  @TinyHeap(leaks = Leaks.ALL)
  void arenasThatCannotBeClosedDoNotLeak(Heap heap) throws IOException {
    map(8, Arena.ofAuto());
    map(8, Arena.global());
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap
  void afterTheCloseOnlyABareAddressNeedsOurCheck(Heap heap) throws IOException {
    MemorySegment segment;
    try (Arena arena = Arena.ofShared()) {
      segment = map(48 << 20, arena);
    }

    assertThatThrownBy(() -> segment.get(ValueLayout.JAVA_INT, 0))
        .isInstanceOf(IllegalStateException.class);
    assertThatThrownBy(() -> UNSAFE.getInt(segment.address())).isInstanceOf(MemoryError.class);
    assertThat(heap.takeErrors()).hasSize(1);
  }
}
