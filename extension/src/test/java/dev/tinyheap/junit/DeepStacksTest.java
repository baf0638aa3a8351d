package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.Test;

/** The short cuts for deep stacks that repeat must not change what is found, or where. */
@TinyHeap
class DeepStacksTest {
  private static final class Late {
    static final long TABLE = below(40, () -> UNSAFE.allocateMemory(8));
  }

  private static long below(int frames, LongSupplier code) {
    return frames == 0 ? code.getAsLong() : below(frames - 1, code);
  }

  private static long allocate() {
    return below(40, () -> UNSAFE.allocateMemory(8));
  }

  private static void free(long address) {
    below(
        40,
        () -> {
          UNSAFE.freeMemory(address);
          return 0;
        });
  }

  private static void churn() {
    for (int i = 0; i < 300; i++) {
      free(allocate());
    }
  }

  @Test
  void stacksThatDifferOnlyInTheTestsLineStayApart(Heap heap) {
    churn();
    List<String> lines = new ArrayList<>();
    for (int i = 0; i < 3; i++) {
      mark(allocate());
      lines.add(markedLine());
      mark(allocate());
      lines.add(markedLine());
    }

    List<Section> blocks = heap.sections().stream().filter(Section::taken).toList();
    assertThat(blocks)
        .extracting(block -> "at " + Text.frame(block.stack().get(block.stack().size() - 1)))
        .isEqualTo(lines);
    assertThat(heap.isLive(Late.TABLE)).isFalse();
    blocks.forEach(block -> free(block.address()));
  }

  @Test
  void onlyAFreeThatHappensOftenIsCutShort(Heap heap) {
    churn();
    long often = allocate();
    long once = allocate();
    free(often);
    below(
        40,
        () -> {
          UNSAFE.freeMemory(mark(once));
          return 0;
        });

    assertThatThrownBy(() -> UNSAFE.getByte(often))
        .message()
        .containsPattern(
            "(?s)freed \\(innermost frames.*lambda\\$free.*allocated by.*IsCutShort\\(");
    assertThatThrownBy(() -> UNSAFE.getByte(once))
        .message()
        .containsSubsequence("freed:", markedLine(), "IsCutShort(", "allocated by");
    assertThat(heap.takeErrors()).hasSize(2);
  }
}
