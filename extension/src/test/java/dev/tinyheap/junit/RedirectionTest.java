package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.addressOf;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.Native.directPool;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.Operation;
import dev.tinyheap.heap.Placement;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.text.Text;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.nio.ByteBuffer;
import java.nio.channels.Selector;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Correct code, run under the annotation itself. */
@TinyHeap
class RedirectionTest {
  private static final long OUTSIDE = UNSAFE.allocateMemory(8);

  @Test
  @TinyHeap(size = 1024)
  void unsafeGetsTheHeapsMemory(Heap heap) {
    long address = UNSAFE.allocateMemory(mark(13));
    Section section = heap.sections().get(0);
    assertThat(section)
        .returns(address, Section::address)
        .returns(13L, Section::requested)
        .returns(16L, Section::offset)
        .returns(Optional.of(Api.UNSAFE), Section::api);
    assertThat(section.stack())
        .singleElement()
        .extracting(frame -> "at " + Text.frame(frame))
        .isEqualTo(markedLine());
    assertThat(heap).hasSections("T16 F960");
    UNSAFE.freeMemory(address);
    assertThat(heap).hasSections("F992");
  }

  @Test
  @TinyHeap(size = 1024)
  void directBuffersAreZeroedOverUsedMemory(Heap heap) {
    allocateAndFree(500);
    ByteBuffer buffer = ByteBuffer.allocateDirect(101);
    assertThat(heap.sizeOf(addressOf(buffer))).isEqualTo(101);
    assertThat(buffer).isEqualTo(ByteBuffer.allocate(101));
    UNSAFE.invokeCleaner(buffer);
    UNSAFE.invokeCleaner(buffer);
  }

  @Test
  void methodReferencesAndReflectionAreTheUsersCalls(Heap heap) throws Throwable {
    Optional.of(1).map(ByteBuffer::allocateDirect).ifPresent(UNSAFE::invokeCleaner);
    LongStream.of(2).map(UNSAFE::allocateMemory).forEach(UNSAFE::freeMemory);
    UNSAFE.invokeCleaner(
        (ByteBuffer) ByteBuffer.class.getMethod("allocateDirect", int.class).invoke(null, 3));
    UNSAFE.invokeCleaner(
        (ByteBuffer)
            MethodHandles.lookup()
                .findStatic(
                    ByteBuffer.class,
                    "allocateDirect",
                    MethodType.methodType(ByteBuffer.class, int.class))
                .invoke(4));
    assertThat(heap).hasAllocationCount(4);
  }

  @Test
  void oddSizesBehaveAsInTheJdk(Heap heap) {
    assertThat(UNSAFE.allocateMemory(0)).isZero();
    assertThat(ByteBuffer.allocateDirect(0).capacity()).isZero();
    UNSAFE.freeMemory(0);
    assertThatIllegalArgumentException().isThrownBy(() -> UNSAFE.allocateMemory(-1));
    assertThatIllegalArgumentException().isThrownBy(() -> UNSAFE.allocateMemory(Long.MAX_VALUE));
    assertThatIllegalArgumentException().isThrownBy(() -> ByteBuffer.allocateDirect(-1));
    assertThatThrownBy(() -> UNSAFE.allocateMemory(Long.MAX_VALUE / 2))
        .isExactlyInstanceOf(OutOfMemoryError.class);
    assertThat(heap).hasAllocationCount(0);
    long address = UNSAFE.reallocateMemory(0, 9);
    assertThatIllegalArgumentException().isThrownBy(() -> UNSAFE.reallocateMemory(address, -1));
    assertThat(heap).hasLiveBytes(9);
    assertThat(UNSAFE.reallocateMemory(address, 0)).isZero();
  }

  @Test
  @TinyHeap(size = 1024, failAfter = 1, failCount = 1)
  void aFailedReallocationLeavesTheBlockWhole(Heap heap) {
    long address = UNSAFE.allocateMemory(8);
    UNSAFE.putLong(address, 42);
    assertThatThrownBy(() -> UNSAFE.reallocateMemory(address, 16))
        .isExactlyInstanceOf(OutOfMemoryError.class)
        .hasMessageContainingAll("injected", "16 bytes from Unsafe.reallocateMemory");
    assertThatThrownBy(() -> UNSAFE.reallocateMemory(address, 2000))
        .isExactlyInstanceOf(OutOfMemoryError.class)
        .hasMessageContaining(
            "heap full: asked for 2000 bytes, but 960 of 1024 bytes are free and the largest free section has 960 bytes")
        .hasMessageContaining("|#|....");
    assertThat(heap).hasLiveBytes(8).lastOperationFailed(Operation.Kind.REALLOCATE, 2000);
    long grown = UNSAFE.reallocateMemory(address, 500);
    assertThat(UNSAFE.getLong(grown)).isEqualTo(42);
    UNSAFE.freeMemory(grown);
  }

  @Test
  @TinyHeap(failAfter = 0)
  void aFailureLeavesNothingInTheDirectPool() {
    long before = directPool().get(1);
    assertThatThrownBy(() -> ByteBuffer.allocateDirect(50_000_000))
        .isExactlyInstanceOf(OutOfMemoryError.class);
    // The collector may free other tests' buffers meanwhile.
    assertThat(directPool().get(1)).isBetween(0L, before);
  }

  @Test
  @TinyHeap(failAfter = 0)
  void outsideMemoryIsLeftAlone(Heap heap) {
    long moved = UNSAFE.reallocateMemory(OUTSIDE, 4096);
    UNSAFE.putLong(moved + 4088, 1);
    UNSAFE.freeMemory(moved);
    try (Heap standalone = Heap.builder().size(4096).build()) {
      assertThat(standalone.allocate(8)).isNotZero();
    }
    assertThat(heap.lastOperation()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"first", "second"})
  @TinyHeap(failAfter = 0)
  void theJdksOwnMemoryIsNotTheTests(String text, Heap heap, @TempDir Path folder)
      throws Exception {
    Path file = folder.resolve(text);
    onNewThread(
        "fresh buffers",
        () ->
            org.junit.jupiter.api.Assertions.assertDoesNotThrow(
                () -> Files.writeString(file, text)));
    Selector.open().close();
    assertThat(Files.readString(file)).isEqualTo(text);
    assertThat(heap.lastOperation()).isEmpty();
  }

  private static final class Constants {
    static final ByteBuffer TABLE = ByteBuffer.allocateDirect(64);
  }

  private static final class LateConstants {
    static final long TABLE = UNSAFE.allocateMemory(64);
  }

  @Test
  @TinyHeap(failAfter = 0)
  void classInitializersAreNotTheTests(Heap heap) {
    assertThat(heap.isLive(addressOf(Constants.TABLE))).isFalse();
  }

  @Test
  @TinyHeap(stacks = false)
  void classInitializersAreSeenWithoutStacksToo(Heap heap) {
    for (int i = 0; i < 100; i++) {
      allocateAndFree(8);
    }
    assertThat(heap.isLive(LateConstants.TABLE)).isFalse();
    assertThat(heap).hasAllocationCount(100);
  }

  @Test
  @TinyHeap(failAfter = 0, ignore = "Native.allocateAnd*")
  void ignoredFramesGoToTheSystem(Heap heap) {
    assertThat(canAllocate(8)).isTrue();
    assertThat(heap.lastOperation()).isEmpty();
    assertThatThrownBy(() -> UNSAFE.allocateMemory(8)).isInstanceOf(OutOfMemoryError.class);
  }

  @Test
  @TinyHeap(size = 4L << 30)
  void aHugeBlockIsCheckedToItsLastByte(Heap heap) {
    long bytes = (3L << 30) + 5;
    long address = UNSAFE.allocateMemory(bytes);
    UNSAFE.putLong(address + bytes - 8, 1);
    assertThatThrownBy(() -> UNSAFE.getByte(address + bytes)).isInstanceOf(MemoryError.class);
    assertThat(heap).hasMemoryError(MemoryError.Kind.OVERFLOW);
    UNSAFE.freeMemory(address);
  }

  @Test
  @TinyHeap(
      size = 1024,
      placement = Placement.WORST_FIT,
      blockSize = 32,
      deferCoalescing = true,
      zeroOnAllocation = true,
      minSplit = 800)
  void theAllocatorsSettingsApply(Heap heap) {
    allocateAndFree(1);
    assertThat(heap).hasSections("F32 F896");
    long address = UNSAFE.allocateMemory(100);
    assertThat(heap).hasSections("F32 T896");
    assertThat(UNSAFE.getLong(address)).isZero();
    UNSAFE.freeMemory(address);
  }

  @Test
  @TinyHeap(failMinSize = 100, failUnder = "Native.canAllocate")
  void filtersPickWhatFails() {
    allocateAndFree(100);
    assertThat(List.of(canAllocate(99), canAllocate(100))).containsExactly(true, false);
  }

  @Test
  void theHeapParameterSteersFailuresButCannotBeClosed(Heap heap) {
    heap.failAfter(1);
    assertThat(List.of(canAllocate(1), canAllocate(1))).containsExactly(true, false);
    heap.outOfMemory(false);
    UNSAFE.freeMemory(heap.allocate(1));
    assertThatThrownBy(heap::close).hasMessageContaining("cannot be closed");
  }
}
