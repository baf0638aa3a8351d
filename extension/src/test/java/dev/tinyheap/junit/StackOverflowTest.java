package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import org.junit.jupiter.api.RepeatedTest;

/** Correct code that runs out of stack, at any step of TinyHeap's, must still pass. */
class StackOverflowTest {
  private final long[] held = new long[200_000];
  private int count;

  @SuppressWarnings("InfiniteRecursion")
  private static void descend(long address) {
    try {
      descend(address);
    } catch (StackOverflowError e) {
      UNSAFE.freeMemory(address);
    }
  }

  @RepeatedTest(3)
  @TinyHeap
  void aFreeInTheHandlerIsCarriedOut(Heap heap) {
    descend(UNSAFE.allocateMemory(24));
    assertThat(heap).hasNoLeaks().hasLiveBlocks(0);
  }

  @SuppressWarnings("InfiniteRecursion")
  private void parse() {
    long address = UNSAFE.allocateMemory(24 + count % 7 * 16L);
    held[count++] = address;
    if (count % 3 == 0) {
      UNSAFE.freeMemory(held[count - 2]);
      held[count - 2] = 0;
    }
    parse();
  }

  @RepeatedTest(20)
  @TinyHeap(stacks = false)
  void anAllocationHappensWholeOrNotAtAll(Heap heap) {
    assertThatThrownBy(this::parse).isInstanceOf(StackOverflowError.class);
    while (count > 0) {
      UNSAFE.freeMemory(held[--count]);
    }
    assertThat(heap).hasNoLeaks().hasNoMemoryErrors();
  }
}
