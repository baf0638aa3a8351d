package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Failures;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.junit.Pools;
import dev.tinyheap.junit.Sweep;
import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The manual's snippets. */
@TinyHeap
class ManualTest {
  @TempDir Path folder;

  @Test
  @TinyHeap(size = 1024)
  void staysWithinItsBudget(Heap heap) {
    try (var codec = new FrameCodec()) {
      codec.encode(new byte[300]);
      assertThat(heap).hasSections("T16 T304 F640").hasAllocationCount(3);
    }
    assertThat(heap).hasNoLeaks().hasPeakAtMost(316);
  }

  @Test
  void sweepsALambda() {
    int runs = Sweep.of(() -> new FrameCodec().close()).mustPropagate().run();
    assertThat(runs).isEqualTo(4);
  }

  @Test
  void expectsAMemoryError(Heap heap) {
    var codec = new FrameCodec();
    codec.close();
    assertThatThrownBy(() -> codec.encode(new byte[1])).isInstanceOf(MemoryError.class);
    assertThat(heap).hasMemoryError(MemoryError.Kind.USE_AFTER_FREE);
  }

  @Test
  void declaresAPool(Heap heap) {
    Deque<ByteBuffer> pool = new ArrayDeque<>();
    ByteBuffer buffer =
        Pools.allocate(64, () -> pool.isEmpty() ? ByteBuffer.allocateDirect(64) : pool.pop());
    assertThat(heap).hasLiveBytes(64);
    Pools.release(buffer);
    pool.push(buffer);
  }

  @Test
  void usesAHeapAlone() {
    try (Heap heap = Heap.builder().size(1024).placement(Placement.BEST_FIT).build()) {
      long block = heap.allocate(100);
      heap.inject(Failures.after(0).minSize(200));
      assertThat(heap.reallocate(block, 200)).isZero();
      assertThat(heap.sizeOf(block)).isEqualTo(100);
    }
  }

  @Test
  void recordsAndReplays(Heap heap) throws IOException {
    heap.startTrace();
    new FrameCodec().close();
    heap.trace().write(folder.resolve("codec.rep"));
    Replay replay = Trace.read(folder.resolve("codec.rep")).replay();
    assertThat(replay.of(Placement.FIRST_FIT).peakFootprint()).isEqualTo(304);
  }
}
