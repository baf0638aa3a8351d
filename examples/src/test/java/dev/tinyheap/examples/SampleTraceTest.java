package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Trace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** The recipe of traces/mixed.rep, which also shows that a stored trace still opens whole. */
class SampleTraceTest {
  /** Mostly small blocks, some large ones, and some that grow; about 150 are live at a time. */
  private static Trace mixed() {
    Random random = new Random(1);
    List<Long> live = new ArrayList<>();
    try (Heap heap = Heap.builder().build()) {
      heap.startTrace();
      for (int i = 0; i < 3000; i++) {
        if (random.nextInt(300) >= live.size()) {
          live.add(
              heap.allocate(
                  random.nextInt(8) == 0
                      ? 1024 + random.nextInt(15_000)
                      : 8 + random.nextInt(250)));
        } else {
          long block = live.remove(random.nextInt(live.size()));
          if (random.nextInt(5) == 0) {
            live.add(heap.reallocate(block, heap.sizeOf(block) * 3 / 2));
          } else {
            heap.free(block);
          }
        }
      }
      live.forEach(heap::free);
      return heap.trace();
    }
  }

  @Test
  void theStoredTraceIsWhatTheRecipeGives() throws IOException {
    mixed().write(Path.of("target/mixed.rep"));
    assertThat(Trace.read(Path.of("traces/mixed.rep"))).isEqualTo(mixed());
  }
}
