package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.zip.Deflater;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a setting keeps from failing a test is counted in the summary. */
class ExcusedTest {
  static class Cases {
    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC)
    void leftToTheCollector() {
      new Deflater().reset();
      new Deflater().reset();
      new Deflater().end();
      ByteBuffer.allocateDirect(8).clear();
    }

    @Test
    @TinyHeap(leaks = Leaks.IGNORE)
    void notChecked() {
      assertThat(UNSAFE.allocateMemory(8)).isNotZero();
      allocateAndFree(8);
    }

    @Test
    @TinyHeap(ignore = "Native.allocateAndFree")
    void ignored() {
      allocateAndFree(8);
      UNSAFE.freeMemory(UNSAFE.allocateMemory(8));
    }

    @Test
    @TinyHeap(external = External.OFF)
    void notTracked() {
      new Deflater().reset();
    }

    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC)
    void clean() {
      new Deflater().end();
    }
  }

  @Test
  void eachSettingIsCountedByKind(@TempDir Path reports) {
    Launch launch = Launch.of(reports, Cases.class);
    assertThat(launch.failed()).isEmpty();
    assertThat(launch.console().lines().map(String::strip).filter(line -> line.contains("excused")))
        .containsExactlyInAnyOrder(
            "1 test excused by external = External.OFF from checks of C blocks, mapped files, zlib streams, native handles and pooled heap buffers",
            "2 leaks from a Deflater excused by leaks = ALLOW_GC",
            "1 leak from ByteBuffer.allocateDirect excused by leaks = ALLOW_GC",
            "1 leak from Unsafe.allocateMemory excused by leaks = IGNORE",
            "1 allocation from Unsafe.allocateMemory excused by ignore, and not watched");
  }
}
