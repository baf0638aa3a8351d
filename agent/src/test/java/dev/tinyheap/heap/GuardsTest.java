package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static dev.tinyheap.heap.Native.layout;
import static dev.tinyheap.heap.Native.read;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.MemoryError.Kind;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class GuardsTest {
  @AutoClose private final Heap heap = Heap.builder().size(1024).stacks(true).build();

  private static void assertError(Runnable action, Kind kind, String text) {
    assertThatThrownBy(action::run)
        .hasMessageContaining(text)
        .isInstanceOfSatisfying(
            MemoryError.class, error -> assertThat(error.kind()).isEqualTo(kind));
  }

  @Test
  void badFreesAreNotCarriedOut() {
    long freed = heap.allocate(40);
    long live = heap.allocate(40);
    heap.free(freed);
    assertError(() -> heap.free(freed), Kind.DOUBLE_FREE, "free of a freed 40-byte block");
    assertError(
        () -> heap.reallocate(freed, 1), Kind.DOUBLE_FREE, "reallocation of a freed 40-byte block");
    assertError(() -> heap.free(live + 4), Kind.INVALID_FREE, "4 bytes inside a 40-byte block");
    assertError(() -> heap.free(live + 512), Kind.INVALID_FREE, "free space");
    assertError(() -> heap.free(8), Kind.INVALID_FREE, "not in this heap");
    assertThat(layout(heap)).isEqualTo("F48 T48 F864");
  }

  @ParameterizedTest
  @CsvSource({
    "13,13,OVERFLOW,1 byte past a 13-byte block",
    "16,16,OVERFLOW,1 byte past a 16-byte block",
    "16,19,OVERFLOW,4 bytes past a 16-byte block",
    "13,-1,UNDERFLOW,1 byte before a 13-byte block"
  })
  void blamesTheRightBlockBetweenNeighbours(int size, int offset, Kind kind, String text) {
    long before = heap.allocate(32);
    long address = heap.allocate(size);
    long after = heap.allocate(32);
    List<Runnable> checks =
        List.of(heap::verify, () -> heap.reallocate(address, size), () -> heap.free(address));
    for (Runnable check : checks) {
      UNSAFE.putByte(address + offset, (byte) 0);
      assertError(check, kind, text);
    }
    heap.free(before);
    heap.free(after);
    assertThat(layout(heap)).isEqualTo("F992");
  }

  @Test
  void aNewNeighbourDoesNotEraseTheEvidence() {
    long address = heap.allocate(16);
    UNSAFE.putByte(address + 16, (byte) 0);
    heap.allocate(16);
    assertThat(heap.takeErrors())
        .singleElement()
        .returns(Kind.OVERFLOW, MemoryError::kind)
        .returns(address + 16, MemoryError::address);
  }

  @Test
  void newAndFreedMemoryHaveDistinctPatterns() {
    long address = heap.allocate(50);
    assertThat(read(address, 50)).containsOnly(0xCD);
    heap.free(address);
    assertThat(read(address, 50)).containsOnly(0xDD);
  }

  @Test
  void aWriteToFreedMemoryIsFoundEvenAfterPartOfItIsReused() {
    long address = heap.allocate(400);
    heap.free(address);
    UNSAFE.putByte(address + 4, (byte) 1);
    heap.allocate(16);
    assertError(heap::verify, Kind.USE_AFTER_FREE, "4 bytes inside a freed 400-byte block");
    UNSAFE.putByte(address + 300, (byte) 1);
    assertError(heap::verify, Kind.USE_AFTER_FREE, "300 bytes inside a freed 400-byte block");
  }

  @Test
  void aGrowingHeapQuarantinesUpToItsLimitAndAlwaysMoves() {
    try (Heap growing = Heap.builder().quarantine(256).build()) {
      long first = growing.allocate(100);
      long moved = growing.reallocate(first, 100);
      assertThat(moved).isNotEqualTo(first);
      growing.free(moved);
      assertThat(layout(growing)).startsWith("Q128 Q128 F");
      growing.free(growing.allocate(100));
      assertThat(growing.allocate(100)).isEqualTo(first);
    }
  }

  @Test
  void quarantineGivesWayBeforeAHeapIsFull() {
    try (Heap sized = Heap.builder().size(1024).quarantine(1024).build()) {
      sized.free(sized.allocate(500));
      assertThat(layout(sized)).isEqualTo("Q512 F464");
      assertThat(sized.allocate(992)).isNotZero();
    }
  }

  @Test
  void aHandlerGetsTheHeapAndTheAddress() {
    List<Object> seen = new ArrayList<>();
    try (Heap handled =
        Heap.builder()
            .onError((self, address, error) -> seen.addAll(List.of(self, address, error.kind())))
            .build()) {
      long address = handled.allocate(8);
      assertThat(handled.reallocate(address + 1, 8)).isZero();
      assertThat(seen).containsExactly(handled, address + 1, Kind.INVALID_FREE);
    }
  }
}
