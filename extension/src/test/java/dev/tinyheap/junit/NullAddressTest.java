package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@TinyHeap
class NullAddressTest {
  private static final String QUESTION = "Did an allocation fail unnoticed?";

  @ParameterizedTest
  @ValueSource(longs = {8, 65_535, -1, Long.MIN_VALUE})
  void isAnErrorWhateverIsDoneWithIt(long address, Heap heap) {
    long block = UNSAFE.allocateMemory(8);
    List<Runnable> faults =
        List.of(
            () -> UNSAFE.getByte(address),
            () -> UNSAFE.putLong(null, address, 1),
            () -> UNSAFE.setMemory(address, 1, (byte) 0),
            () -> UNSAFE.copyMemory(block, address, 8),
            () -> UNSAFE.copyMemory(address, block, 8),
            () -> UNSAFE.freeMemory(address),
            () -> UNSAFE.reallocateMemory(address, 8),
            () -> UNSAFE.reallocateMemory(address, 0));

    assertThat(faults)
        .allSatisfy(fault -> assertThatThrownBy(fault::run).isInstanceOf(MemoryError.class));
    assertThat(heap.takeErrors())
        .hasSize(8)
        .allMatch(error -> error.kind() == MemoryError.Kind.NULL_ADDRESS);
    UNSAFE.freeMemory(block);
  }

  @Test
  void nothingAtNullIsLegal(Heap heap) {
    UNSAFE.copyMemory(0, 0, 0);
    UNSAFE.setMemory(0, 0, (byte) 0);
    UNSAFE.freeMemory(0);
    assertThat(heap).hasNoMemoryErrors();
  }

  static class Cases {
    @FailEachAllocation(mode = SweepMode.ONCE)
    void closesWhatDidNotOpen() {
      long head = 0;
      try {
        head = UNSAFE.allocateMemory(16);
      } finally {
        UNSAFE.putLong(mark(head + 8), 0);
        UNSAFE.freeMemory(head);
      }
    }
  }

  @Test
  void aSweepSurvivesItAndNamesTheLine() {
    assertThat(Run.all(Cases.class).message())
        .contains("null address: a write of 8 bytes at address 8", QUESTION, markedLine());
  }

  @Test
  @TinyHeap(size = 1024)
  void asksAboutAFailedAllocationOnlyAfterOne(Heap heap) {
    assertThatThrownBy(() -> UNSAFE.getByte(8)).hasMessageNotContaining(QUESTION);
    assertThat(Native.canAllocate(2048)).isFalse();
    assertThatThrownBy(() -> UNSAFE.getByte(8)).hasMessageContaining(QUESTION);
    assertThat(heap.takeErrors()).hasSize(2);
  }
}
