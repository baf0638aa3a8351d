package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Shapes.call;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import org.junit.jupiter.api.Test;

/** Memory errors inside a library, and allocations that are made to fail there. */
@TinyHeap
class ErrorCases {
  private static final int ENOMEM = 12;

  @Test
  @Fails(
      "double free: .* freed 24-byte block\\s+called .*libshapes.release\\(.*ErrorCases.aBlockFreedTwice.*freed on .*libshapes.release\\(.*ErrorCases.aBlockFreedTwice.*allocated .*libshapes.make\\(")
  void aBlockFreedTwice() {
    long block = call("make", 24);
    call("release", block);
    call("release", block);
  }

  @Test
  @Fails("double free")
  void freedTwiceByMoving() {
    long block = call("make", 24);
    call("release", call("grow", block));
    call("release", block);
  }

  @Test
  @Fails("double free")
  void deletedTwice() {
    long table = call("new_table");
    call("delete_table", table);
    call("delete_table", table);
  }

  @Test
  @Fails("double free")
  void freedTwiceOnTheLibrarysThreads() {
    long block = call("make", 24);
    call("release_on_own_thread", block);
    call("release_on_own_thread", block);
  }

  @Test
  @Fails(
      "overflow: a write reached at least 1 byte past a block of 13 bytes\\s+found as it was freed.*allocated")
  void overflowed() {
    long block = call("make", 13);
    call("write_byte", block + 13);
    call("release", block);
  }

  @Test
  @Fails("overflow: a write reached at least 40 bytes past a block of 16 bytes\\s+allocated")
  void overflowedAndKept() {
    call("write_byte", call("keep_in_cache") + 55);
  }

  @Test
  @Fails("use after free: a write to a freed 24-byte block\\s+freed .*allocated")
  void writtenAfterItsFree() {
    long block = call("make", 24);
    call("release", block);
    call("write_byte", block + 23);
  }

  @Test
  @Fails("use after free")
  void writtenAfterItsFreeLongAgo() {
    long block = call("make", 24);
    call("release", block);
    call("write_byte", block);
    call("churn", 10_000);
  }

  @Test
  void writtenToItsEnd() {
    long block = call("make", 13);
    call("write_byte", block + 12);
    call("release", block);
    call("fill_usable_size");
    assertThat(call("churn", 10_000)).isZero();
    assertThat(call("errno_of_malloc")).isZero();
  }

  @Test
  @TinyHeap(failAfter = 0)
  void isNotFailedUnderCheck() {
    assertThat(call("errno_of_malloc")).isZero();
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 1)
  void failsWithNull(Heap heap) {
    long block = call("make", 8);
    call("write_byte", block);
    assertThat(call("make", 8)).isZero();
    assertThat(call("make_in_helper", 8)).isZero();
    assertThat(call("errno_of_malloc")).isEqualTo(ENOMEM);
    assertThat(call("grow", block)).isZero();
    block = call("shrink", block);
    assertThat(call("read_byte", block)).isEqualTo(7);
    call("release", block);
    assertThat(heap.summary().injectedFailures()).isEqualTo(4);
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 1)
  @Fails(
      "8 bytes leaked.*Allocation 2 \\(4000 bytes from a native library\\) was made to fail:\\s+at libshapes.grow")
  void leaksAfterAFailure() {
    call("grow", call("make", 8));
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0)
  void newIsNeverFailed(Heap heap) {
    call("delete_table", call("new_table"));
    assertThat(heap.summary().injectedFailures()).isZero();
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0)
  void nothingIsFailedInACriticalRegion() {
    long block = call("make_in_critical_region", 8);
    assertThat(block).isNotZero();
    call("release", block);
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0)
  void aPendingExceptionOutlivesAFailure(Heap heap) {
    assertThatThrownBy(() -> call("throw_then_allocate")).hasMessage("pending");
    assertThat(heap.summary().injectedFailures()).isOne();
  }
}
