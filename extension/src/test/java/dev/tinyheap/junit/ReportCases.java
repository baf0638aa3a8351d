package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.onNewThread;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.MemoryError;
import java.net.URI;
import java.nio.file.Path;
import org.junit.jupiter.api.DisplayName;
import org.junit.jupiter.api.Test;

/** Tests whose pages are looked at, with and without a browser. */
@TinyHeap(leakWaitMillis = 0)
class ReportCases {
  static final String HOSTILE =
      "../../<script>document.title='x'</script>\"'&{}\u0000\ud800 <img src=x onerror=\"document.title='x'\">";

  @Test
  @TinyHeap(failAfter = 3, failCount = 1, leakWaitMillis = 0)
  void everything() {
    UNSAFE.allocateMemory(mark(777));
    long freed = UNSAFE.allocateMemory(64);
    allocateAndFree(2000);
    canAllocate(5);
    UNSAFE.freeMemory(freed);
    assertThatThrownBy(() -> UNSAFE.getInt(freed)).isInstanceOf(MemoryError.class);
  }

  @Test
  @DisplayName("../../<script>document.title='x'</script>")
  void hostile() throws Exception {
    onNewThread(HOSTILE, () -> UNSAFE.allocateMemory(8));
    throw new AssertionError(HOSTILE);
  }

  @Test
  @TinyHeap(leakWaitMillis = 0, stacks = false)
  void huge() {
    for (int i = 0; i < 550_000; i++) {
      long address = UNSAFE.allocateMemory(1 + i % 64);
      UNSAFE.freeMemory(i % 11 < 2 ? 0 : address);
    }
  }

  @Test
  void manySites() {
    branch(12);
  }

  private static void branch(int depth) {
    if (depth == 0) {
      UNSAFE.allocateMemory(8);
    } else {
      branch(depth - 1);
      branch(depth - 1);
    }
  }

  @Test
  @TinyHeap(trace = true)
  void passes() {
    allocateAndFree(8);
  }

  @Test
  void overflows() {
    long address = UNSAFE.allocateMemory(40);
    try {
      UNSAFE.putLong(address + 40, 1);
    } finally {
      UNSAFE.freeMemory(address);
    }
  }

  @Test
  @TinyHeap(size = 1024)
  void full() {
    long address = UNSAFE.allocateMemory(600);
    try {
      allocateAndFree(500);
    } finally {
      UNSAFE.freeMemory(address);
    }
  }

  @FailEachAllocation
  void sweep() {
    canAllocate(1);
    long header = UNSAFE.allocateMemory(16);
    allocateAndFree(100);
    UNSAFE.freeMemory(header);
  }

  /** Runs one of these, and returns the page that its failure links to. */
  static Path page(String name, Path folder) {
    Throwable failure =
        Run.one(
                ReportCases.class,
                name,
                "tinyheap.report=failures",
                "tinyheap.report.dir=" + folder)
            .failures()
            .get(0);
    String message =
        (failure.getSuppressed().length > 0 ? failure.getSuppressed()[0] : failure).getMessage();
    return Path.of(URI.create(message.substring(message.lastIndexOf("file:"))));
  }
}
