package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.directPool;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArenaTest {
  @ParameterizedTest
  @ValueSource(longs = {1, 16, 32, 64, 4096})
  @TinyHeap(size = 16384)
  void aSegmentHasItsExactSizeAndAlignmentAndIsZero(long alignment, Heap heap) {
    allocateAndFree(16000);
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment segment = arena.allocate(5, alignment);
      assertThat(heap.sizeOf(segment.address())).isEqualTo(5);
      assertThat(segment.address() % alignment).isZero();
      assertThat(segment.toArray(JAVA_BYTE)).containsOnly(0);
    }
    assertThat(heap).hasSections("F16352");
  }

  @Test
  @TinyHeap
  void allFourKindsAreRedirectedAndTwoNeverLeak(Heap heap) {
    try (Arena confined = Arena.ofConfined();
        Arena shared = Arena.ofShared()) {
      List<MemorySegment> segments =
          Stream.of(confined, shared, Arena.ofAuto(), Arena.global())
              .map(arena -> arena.allocateFrom("abc"))
              .toList();
      assertThat(heap.sections())
          .flatMap(section -> section.api().stream().toList())
          .containsExactly(Api.CONFINED_ARENA, Api.SHARED_ARENA, Api.AUTO_ARENA, Api.GLOBAL_ARENA);
      assertThat(segments).allMatch(segment -> heap.sizeOf(segment.address()) == 4);
    }
  }

  @Test
  @TinyHeap(failAfter = 0)
  void theJdksRulesComeFirst(Heap heap) {
    Arena arena = Arena.ofConfined();
    assertThat(arena.allocate(0).address()).isNotZero();
    assertThatIllegalArgumentException().isThrownBy(() -> arena.allocate(-1));
    assertThatIllegalArgumentException().isThrownBy(() -> arena.allocate(8, 3));
    assertThatThrownBy(() -> arena.allocate(Long.MAX_VALUE)).isInstanceOf(OutOfMemoryError.class);
    arena.close();
    assertThatThrownBy(() -> arena.allocate(8)).isInstanceOf(IllegalStateException.class);
    assertThat(heap.lastOperation()).isEmpty();
  }

  @Test
  @TinyHeap(failAfter = 0)
  void aFailedAutomaticAllocationGivesBackItsReservation() {
    List<Long> before = directPool();
    assertThatThrownBy(() -> Arena.ofAuto().allocate(50_000_001, 64))
        .isExactlyInstanceOf(OutOfMemoryError.class);
    assertThat(directPool()).zipSatisfy(before, (now, then) -> assertThat(now).isBetween(0L, then));
  }

  @Test
  @TinyHeap
  void aClosedArenaStillThrowsTheJdksException() {
    Arena arena = Arena.ofShared();
    MemorySegment segment = arena.allocate(64);
    ByteBuffer view = segment.asByteBuffer();
    arena.close();
    assertThatThrownBy(() -> segment.get(JAVA_LONG, 0)).isInstanceOf(IllegalStateException.class);
    assertThatThrownBy(() -> view.get(new byte[64])).isInstanceOf(IllegalStateException.class);
  }

  @Test
  @TinyHeap
  void aReinterpretedSegmentIsChecked(Heap heap) {
    MemorySegment unbounded;
    try (Arena arena = Arena.ofConfined()) {
      unbounded =
          MemorySegment.ofAddress(arena.allocateFrom("hello").address())
              .reinterpret(Long.MAX_VALUE);
      assertThat(unbounded.getString(0)).isEqualTo("hello");
      assertThatThrownBy(() -> unbounded.set(JAVA_INT, 4, 0))
          .hasMessageContaining("2 bytes past a 6-byte block");
      assertThatThrownBy(() -> UNSAFE.freeMemory(unbounded.address()))
          .hasMessageContaining("belongs to Arena.ofConfined()");
    }
    assertThatThrownBy(() -> unbounded.get(JAVA_BYTE, 0))
        .hasMessageContaining("freed 6-byte block");
    assertThat(heap.takeErrors()).hasSize(3);
  }

  @Test
  @TinyHeap
  void realNativeCodeIsCaughtOneByteOver(Heap heap) throws Throwable {
    MethodHandle strcpy =
        downcall(
            "strcpy",
            FunctionDescriptor.of(ValueLayout.ADDRESS, ValueLayout.ADDRESS, ValueLayout.ADDRESS));
    try (Arena arena = Arena.ofConfined()) {
      strcpy.invoke(arena.allocate(13), arena.allocateFrom("13 characters"));
    }
    assertThat(heap.takeErrors())
        .singleElement()
        .asString()
        .contains("1 byte past a 13-byte block");
  }

  @Test
  @TinyHeap
  void aReturnedStructIsTheUsersButTheLinkersOwnMemoryIsNot(Heap heap) throws Throwable {
    MethodHandle div =
        downcall(
            "div",
            FunctionDescriptor.of(
                MemoryLayout.structLayout(JAVA_INT, JAVA_INT), JAVA_INT, JAVA_INT));
    try (Arena arena = Arena.ofConfined()) {
      assertThat(((MemorySegment) div.invoke(arena, 7, 2)).toArray(JAVA_INT)).containsExactly(3, 1);
      assertThat(heap).hasAllocationCount(1).hasLiveBytes(8);
    }
  }

  @Test
  @TinyHeap
  void shortCopiesAndComparisonsAreCheckedAsFarAsTheyRead(Heap heap) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment tooLong = arena.allocate(100).reinterpret(256);
      assertThatThrownBy(() -> arena.allocate(16).copyFrom(arena.allocate(9).reinterpret(16)))
          .hasMessageContaining("past a 9-byte block");
      assertThatThrownBy(() -> arena.allocate(256).mismatch(tooLong))
          .hasMessageContaining("past a 100-byte block");
      assertThat(heap.takeErrors()).hasSize(2);

      tooLong.set(JAVA_BYTE, 99, (byte) 1);
      assertThat(arena.allocate(256).mismatch(tooLong)).isEqualTo(99);
    }
  }

  @SuppressWarnings("UnusedMethod") // Called through a handle.
  private static int overReads(MemorySegment a, MemorySegment b) {
    return Long.signum(
        a.reinterpret(8).get(ValueLayout.JAVA_LONG_UNALIGNED, 0)
            + b.reinterpret(8).get(ValueLayout.JAVA_LONG_UNALIGNED, 0));
  }

  @SuppressWarnings("UnusedMethod") // Called through a handle.
  private static int allocates(MemorySegment a, MemorySegment b) {
    UNSAFE.freeMemory(UNSAFE.reallocateMemory(UNSAFE.allocateMemory(8), 5000));
    allocateAndFree(5000);
    return Long.compare(a.address(), b.address());
  }

  private static void sortTwoInts(Arena arena, MemorySegment ints, String comparator)
      throws Throwable {
    var type = FunctionDescriptor.of(JAVA_INT, ValueLayout.ADDRESS, ValueLayout.ADDRESS);
    MethodHandle compare =
        MethodHandles.lookup().findStatic(ArenaTest.class, comparator, type.toMethodType());
    downcall(
            "qsort",
            FunctionDescriptor.ofVoid(
                ValueLayout.ADDRESS, JAVA_LONG, JAVA_LONG, ValueLayout.ADDRESS))
        .invoke(ints, 2L, 4L, Linker.nativeLinker().upcallStub(compare, type, arena));
  }

  @Test
  @TinyHeap
  void anErrorInAnUpcallIsRecordedAndNotThrown(Heap heap) throws Throwable {
    try (Arena arena = Arena.ofConfined()) {
      sortTwoInts(arena, arena.allocate(8), "overReads");
    }
    assertThat(heap).hasMemoryError(MemoryError.Kind.OVERFLOW);
  }

  @Test
  @TinyHeap(size = 1024, failAfter = 1, stacks = false)
  void nothingFailsInAnUpcall(Heap heap) throws Throwable {
    try (Arena arena = Arena.ofConfined()) {
      sortTwoInts(arena, arena.allocate(8), "allocates");
    }
    assertThat(heap.summary().injectedFailures()).isZero();
    assertThat(Native.canAllocate(1)).isFalse();
  }

  private static MethodHandle downcall(String name, FunctionDescriptor descriptor) {
    Linker linker = Linker.nativeLinker();
    return linker.downcallHandle(linker.defaultLookup().find(name).orElseThrow(), descriptor);
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void unclosedOnAVirtualThread() throws Exception {
      Thread.ofVirtual().name("virtual").start(() -> Arena.ofShared().allocate(mark(21))).join();
    }

    @FailEachAllocation
    void sweepsOnVirtualThreads() throws Exception {
      try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor();
          Arena arena = Arena.ofShared()) {
        threads.submit(() -> arena.allocate(1)).get();
        threads.submit(() -> arena.allocate(2)).get();
      }
    }
  }

  @Test
  void virtualThreadsAreWatched() {
    assertThat(Run.one(Cases.class, "unclosedOnAVirtualThread").message())
        .contains(
            "21 bytes in 1 block from Arena.ofShared() on thread \"virtual\":\n    "
                + markedLine());
    Run.one(Cases.class, "sweepsOnVirtualThreads").assertPassed(6);
  }
}
