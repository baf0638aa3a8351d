package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static dev.tinyheap.heap.Native.layout;
import static dev.tinyheap.heap.Native.read;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class HeapTest {
  @AutoClose private final Heap heap = Heap.builder().size(1024).build();

  @Test
  void summaryCountsEverything() {
    long first = heap.allocate(100);
    heap.allocate(10);
    heap.free(first);
    heap.allocate(5000);

    assertThat(layout(heap)).isEqualTo("F112 T16 F832");
    assertThat(heap.summary())
        .returns(16, Summary::blockSize)
        .returns(1024L, Summary::totalBytes)
        .returns(944L, Summary::freeBytes)
        .returns(16L, Summary::takenBytes)
        .returns(10L, Summary::liveBytes)
        .returns(3L, Summary::totalSections)
        .returns(2L, Summary::freeSections)
        .returns(1L, Summary::takenSections)
        .returns(832L, Summary::largestFree)
        .returns(110L, Summary::peakBytes)
        .returns(160L, Summary::peakFootprint)
        .returns(2L, Summary::allocations)
        .returns(1L, Summary::frees)
        .returns(1L, Summary::failures)
        .returns(0L, Summary::injectedFailures)
        .returns(1 - 832.0 / 944, Summary::fragmentation)
        .returns(110.0 / 160, Summary::peakUtilization);
  }

  @Test
  void lastOperationHasKindSuccessAndSize() {
    assertThat(heap.lastOperation()).isEmpty();
    long address = heap.allocate(7);
    assertThat(heap.lastOperation().orElseThrow())
        .hasToString("ALLOCATE of 7 bytes, which succeeded");
    heap.reallocate(address, 2000);
    assertThat(heap.lastOperation().orElseThrow())
        .hasToString("REALLOCATE of 2000 bytes, which failed");
    heap.free(address);
    assertThat(heap.lastOperation().orElseThrow()).hasToString("FREE of 7 bytes, which succeeded");
  }

  @Test
  void reallocationStaysInPlaceWhereItCan() {
    long address = heap.allocate(100);
    assertThat(heap.reallocate(address, 900)).isEqualTo(address);
    assertThat(heap.reallocate(address, 10)).isEqualTo(address);
    assertThat(layout(heap)).isEqualTo("T16 F960");
  }

  @Test
  void oddSizesBehaveAsInC() {
    assertThat(heap.allocate(0)).isZero();
    assertThat(heap.allocate(Long.MAX_VALUE)).isZero();
    assertThat(heap.allocateZeroed(1L << 62, 4)).isZero();
    heap.free(0);
    assertThat(heap.reallocate(heap.reallocate(0, 8), 0)).isZero();
    assertThat(layout(heap)).isEqualTo("F992");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> heap.allocate(-1))
        .withMessage("bytes must be at least 0, but is -1.");
  }

  @Test
  void zeroedAllocationIsZeroOverUsedMemory() {
    heap.free(heap.allocate(900));
    assertThat(read(heap.allocateZeroed(10, 9), 90)).containsOnly(0);
  }

  @Test
  void zeroOnAllocationCoversGrowth() {
    try (Heap zeroing = Heap.builder().size(1024).zeroOnAllocation(true).build()) {
      assertThat(read(zeroing.reallocate(zeroing.allocate(10), 100), 100)).containsOnly(0);
    }
  }

  @Test
  void knowsItsLiveBlocks() {
    long address = heap.allocate(13);
    assertThat(heap.sizeOf(address)).isEqualTo(13);
    assertThat(heap.isLive(address + 1)).isFalse();
    heap.free(address);
    assertThat(heap.isLive(address)).isFalse();
    assertThatIllegalArgumentException().isThrownBy(() -> heap.sizeOf(address));
  }

  @Test
  void checkpointTellsWhatChanged() {
    long before = heap.allocate(100);
    heap.allocate(1);
    Checkpoint checkpoint = heap.checkpoint();
    heap.free(before);
    long after = heap.allocate(30);
    assertThat(checkpoint)
        .returns(1L, Checkpoint::allocations)
        .returns(1L, Checkpoint::frees)
        .returns(-70L, Checkpoint::liveBytesChange);
    assertThat(checkpoint.newBlocks()).extracting(Section::address).containsExactly(after);
  }

  @Test
  void sectionsKnowTheirOriginWhenStacksAreOn() {
    try (Heap traced = Heap.builder().stacks(true).build()) {
      traced.allocate(1);
      Section section = traced.sections().get(0);
      assertThat(section.api()).contains(Api.HEAP);
      assertThat(section.thread()).contains(Thread.currentThread().getName());
      assertThat(section.stack())
          .extracting(StackTraceElement::getMethodName)
          .containsExactly("sectionsKnowTheirOriginWhenStacksAreOn");
    }
  }

  @Test
  void dumpDrawsTheLayout() {
    heap.allocate(100);
    assertThat(heap.dump())
        .isEqualTo(
            """
        Heap of 1024 bytes: 100 bytes live in 1 block (peak 100), 864 bytes free in 1 section (largest 864); 1 allocation, 0 frees, 0 failures
             0 |#######|......................................................|
          # taken  . free  + some of each  ~ quarantined  | header  (16 bytes a character)
          taken 112 bytes at offset 16, 100 requested from Heap.allocate
          free 864 bytes at offset 144""");
  }

  @Test
  void resetEmptiesAndWipeAlsoZeroes() {
    long address = heap.allocate(100);
    UNSAFE.setMemory(address, 100, (byte) 7);
    heap.reset();
    assertThat(layout(heap)).isEqualTo("F992");
    assertThat(heap.summary().allocations()).isZero();
    assertThat(read(address, 100)).containsOnly(7);
    heap.wipe();
    assertThat(read(address, 100)).containsOnly(0);
  }

  @Test
  void aClosedHeapSaysSo() {
    long address = heap.allocate(1);
    heap.close();
    assertThat(
            List.<Runnable>of(
                () -> heap.allocate(1),
                () -> heap.free(address),
                () -> heap.reallocate(address, 2),
                heap::sections,
                heap::summary,
                heap::dump,
                heap::wipe,
                heap::verify))
        .allSatisfy(
            use ->
                assertThatThrownBy(use::run)
                    .isInstanceOf(IllegalStateException.class)
                    .hasMessage("This heap is closed."));
  }

  @Test
  void badSettingsAreNamed() {
    Map.of(
            "size must be at least 48", Heap.builder().size(47),
            "size must be no more than the system", Heap.builder().size(1L << 55),
            "blockSize must be a power of two from 8", Heap.builder().blockSize(24),
            "maxSize must be at least 1024", Heap.builder().size(1024).maxSize(1000),
            "minSplit must be at least 1", Heap.builder().minSplit(-1),
            "quarantine must be at least 0", Heap.builder().quarantine(-1),
            "the length of the supplied memory must be at least 63", Heap.builder().over(17, 62))
        .forEach(
            (message, settings) ->
                assertThatIllegalArgumentException()
                    .isThrownBy(settings::build)
                    .withMessageStartingWith(message));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Heap.builder().over(ByteBuffer.allocate(100)))
        .withMessageContaining("direct");
  }

  @ParameterizedTest
  @EnumSource
  void copesWith400000Sections(Placement placement) {
    try (Heap large = Heap.builder().size(32 * 400_000 + 16).placement(placement).build()) {
      long[] addresses = LongStream.range(0, 400_000).map(i -> large.allocate(16)).toArray();
      for (int i = 0; i < addresses.length; i += 2) {
        large.free(addresses[i]);
      }
      assertThat(large.summary().freeSections()).isEqualTo(200_000);
      assertThat(large.dump().lines()).hasSizeLessThan(40);
      assertThat(
              LongStream.range(0, 200_000)
                  .filter(i -> large.allocate(17) != 0 || large.allocate(16) == 0)
                  .count())
          .isZero();
    }
  }
}
