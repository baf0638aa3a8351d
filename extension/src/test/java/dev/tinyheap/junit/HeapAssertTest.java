package dev.tinyheap.junit;

import static dev.tinyheap.heap.Operation.Kind.ALLOCATE;
import static dev.tinyheap.heap.Operation.Kind.FREE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Checkpoint;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

class HeapAssertTest {
  @AutoClose private final Heap heap = Heap.builder().size(1024).build();

  @Test
  void passOnWhatIsTrue() {
    assertThat(heap).hasNoLeaks();
    heap.allocate(100);
    Checkpoint checkpoint = heap.checkpoint();
    heap.free(heap.allocate(50));
    assertThat(heap)
        .hasLiveBytes(100)
        .hasLiveBlocks(1)
        .hasAllocationCount(2)
        .hasPeakAtMost(150)
        .hasSections("T112 F864")
        .lastOperationSucceeded(FREE, 50)
        .hasNoLeaksSince(checkpoint)
        .hasAllocationCountSince(checkpoint, 1)
        .hasLargestFreeAtLeast(864)
        .hasFragmentationAtMost(0)
        .hasPeakUtilizationAtLeast(0.7)
        .hasNoMemoryErrors();
    heap.outOfMemory(true);
    heap.allocate(1);
    assertThat(heap).hasInjectedFailure().lastOperationFailed(ALLOCATE, 1);
  }

  @TestFactory
  Stream<DynamicTest> failWithBothValues() {
    Checkpoint start = heap.checkpoint();
    long first = heap.allocate(400);
    heap.allocate(100);
    heap.free(first);
    return Stream.of(
        fails(HeapAssert::hasNoLeaks, "100 bytes leaked in 1 block"),
        fails(that -> that.hasNoLeaksSince(start), "since the checkpoint, but 100 bytes"),
        fails(
            that -> that.hasAllocationCountSince(start, 1),
            "Expected 1 allocations since the checkpoint, but found 2"),
        fails(that -> that.hasLiveBytes(99), "Expected 99 live bytes, but found 100"),
        fails(that -> that.hasLiveBlocks(2), "Expected 2 live blocks, but found 1"),
        fails(that -> that.hasAllocationCount(3), "Expected 3 allocations, but found 2"),
        fails(that -> that.hasPeakAtMost(499), "at most 499 bytes, but it was 500"),
        fails(that -> that.hasSections("F992"), "but they are F400 T112 F448"),
        fails(that -> that.hasSections("F992"), "....|#######|...."),
        fails(that -> that.hasLargestFreeAtLeast(449), "the largest has 448"),
        fails(that -> that.hasFragmentationAtMost(0.4), "at most 40.0%, but it is 47.2%"),
        fails(that -> that.hasPeakUtilizationAtLeast(0.95), "it is 91.9%"),
        fails(that -> that.lastOperationSucceeded(FREE, 100), "it was FREE of 400 bytes"),
        fails(that -> that.lastOperationFailed(FREE, 400), "which succeeded"),
        fails(HeapAssert::hasInjectedFailure, "none in 2 allocations"),
        fails(that -> that.hasMemoryError(MemoryError.Kind.OVERFLOW), "but found none"));
  }

  @Test
  void anErrorOfAnotherKindIsNotExcused() {
    Native.nativeWrite(heap.allocate(1) + 1);
    assertThatThrownBy(() -> assertThat(heap).hasNoMemoryErrors())
        .hasMessageContaining("1 byte past");
    assertThatThrownBy(() -> assertThat(heap).hasMemoryError(MemoryError.Kind.UNDERFLOW))
        .hasMessageContaining("1 byte past");
    assertThat(heap).hasMemoryError(MemoryError.Kind.OVERFLOW);
  }

  private DynamicTest fails(Consumer<HeapAssert> assertion, String text) {
    return DynamicTest.dynamicTest(
        text,
        () ->
            assertThatThrownBy(() -> assertion.accept(assertThat(heap)))
                .isInstanceOf(AssertionError.class)
                .hasMessageContaining(text));
  }
}
