package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.addressOf;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static java.nio.channels.FileChannel.MapMode.READ_WRITE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.memory.SystemMemory;
import java.io.IOException;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MappingTest {
  /** Too large for the gaps that the JVM's own next mappings go to. */
  private static final int LARGE = 48 << 20;

  @TempDir static Path folder;

  static FileChannel open(Path file) throws IOException {
    return FileChannel.open(file, CREATE, READ, WRITE);
  }

  private static MappedByteBuffer map(long position, long bytes) throws IOException {
    try (FileChannel file = open(folder.resolve("data"))) {
      return file.map(READ_WRITE, position, bytes);
    }
  }

  static class Swept {
    @FailEachAllocation
    @TinyHeap(external = External.FAIL, leaks = Leaks.ALL)
    void cleansUp() throws IOException {
      MappedByteBuffer first = map(0, 8);
      try {
        UNSAFE.invokeCleaner(map(8, 8));
      } finally {
        UNSAFE.invokeCleaner(first);
      }
    }
  }

  @Test
  void aSweepTakesTheIoExceptionForTheFailureThatItInjected() {
    Run run = Run.all(Swept.class);
    assertThat(run.failures()).isEmpty();
    assertThat(run.outcomes()).hasSizeGreaterThanOrEqualTo(3);
  }

  static class Cases {
    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void leavesItMapped() throws IOException {
      map(100, mark(777));
    }
  }

  @Test
  void aBufferLeaksOnlyIfAllMustBeFreed() {
    assertThat(Run.all(Cases.class).message())
        .contains("777 bytes", "FileChannel.map", markedLine());
  }

  @Test
  @TinyHeap(size = 48)
  void aPlainMappingPassesAndTakesNoRoom(Heap heap) throws IOException {
    assertThat(map(0, 4096).put(0, (byte) 7).get(0)).isEqualTo((byte) 7);
    assertThat(heap.summary().allocations()).isZero();
  }

  @Test
  @TinyHeap(leaks = Leaks.ALL)
  void anAccessAfterUnmappingIsAnError(Heap heap) throws IOException {
    MappedByteBuffer buffer = map(100, LARGE);
    long address = addressOf(buffer);
    UNSAFE.invokeCleaner(buffer);

    assertThatThrownBy(() -> buffer.getInt((int) mark(8)))
        .isInstanceOf(MemoryError.class)
        .hasMessageContainingAll(
            "a read of 4 bytes at offset 8 of an unmapped 50,331,648-byte mapping",
            markedLine(),
            "freed:",
            "allocated by FileChannel.map");
    assertThatThrownBy(() -> UNSAFE.putLong(address + 4096, 1)).isInstanceOf(MemoryError.class);
    assertThat(heap.takeErrors())
        .hasSize(2)
        .allMatch(error -> error.kind() == MemoryError.Kind.USE_AFTER_FREE);
  }

  @Test
  @TinyHeap(leaks = Leaks.ALL)
  void whateverIsMappedThereNextMayBeUsed() throws IOException {
    int reused = 0;
    for (int i = 0; i < 10; i++) {
      MappedByteBuffer buffer = map(0, LARGE);
      long old = addressOf(buffer);
      UNSAFE.invokeCleaner(buffer);
      // The C library maps a block of this size by itself, where no hook sees it.
      long block = SystemMemory.memory().allocate(LARGE - 4096);
      UNSAFE.putLong(block + LARGE / 2, 1);
      reused += Math.abs(block - old) < LARGE / 2 ? 1 : 0;
      SystemMemory.memory().free(block);
    }
    assertThat(reused).isPositive();
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0, leaks = Leaks.ALL)
  void itFailsAsTheJdkDoesButNotWhereTheJdkMapsForItself() throws IOException {
    Path text = Files.writeString(folder.resolve("text"), "line\n".repeat(20_000));
    try (FileChannel from = open(text);
        FileChannel to = open(folder.resolve("copy"));
        Stream<String> lines = Files.lines(text)) {
      assertThat(from.transferTo(0, 100_000, to)).isEqualTo(100_000);
      assertThat(to.transferFrom(from, 0, 100_000)).isEqualTo(100_000);
      assertThat(lines.spliterator().trySplit()).isNotNull();
    }

    assertThatThrownBy(() -> map(0, 8))
        .isInstanceOf(IOException.class)
        .hasMessage("Map failed")
        .hasCauseInstanceOf(OutOfMemoryError.class);
  }
}
