package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static dev.tinyheap.natives.Outcomes.here;
import static dev.tinyheap.natives.Outcomes.line;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.jna.Callback;
import com.sun.jna.Library;
import com.sun.jna.Memory;
import com.sun.jna.Native;
import com.sun.jna.Pointer;
import com.sun.jna.Structure;
import com.sun.jna.ptr.IntByReference;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@TinyHeap
class JnaTest {
  interface C extends Library {
    C LIBRARY = Native.load("c", C.class);

    long strlen(String text);

    Pointer strdup(String text);

    int gettimeofday(Time time, Pointer zone);

    int close(int descriptor);

    void memset(Pointer block, int value, long bytes);

    void qsort(Pointer array, long count, long size, Order order);
  }

  interface Order extends Callback {
    int invoke(Pointer left, Pointer right);
  }

  @Structure.FieldOrder({"seconds", "micros"})
  public static class Time extends Structure {
    public long seconds;
    public long micros;
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void malloc() {
      Native.malloc(here(48));
    }

    @Test
    void memory() {
      new Memory(here(48)).clear();
    }

    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void implicit() {
      C.LIBRARY.strlen(here("x".repeat(47)));
    }

    @Test
    void overflowInC() {
      try (Memory memory = new Memory(here(48))) {
        C.LIBRARY.memset(memory, 1, 50);
      }
    }

    @FailEachAllocation
    @TinyHeap(external = External.FAIL)
    void usesTheNull() {
      long address = Native.malloc(8);
      new Pointer(address).setInt(here(4), 1);
      Native.free(address);
    }

    @FailEachAllocation
    @TinyHeap(external = External.FAIL)
    void getsJnasOwnError() {
      try (Memory first = new Memory(8);
          Memory second = new Memory(8)) {
        second.setInt(0, first.getInt(0));
      }
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"malloc", "memory", "implicit"})
  void aLeakHasItsSizeAndLine(String name) {
    assertThat(failureOf(Cases.class, name)).contains("48 bytes", "the C allocator", line());
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void memoryMayBeLeftToTheCollector(Heap heap) {
    new Memory(8).clear();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  void everydayCallsPassAndAreInNoFigure(Heap heap) {
    assertThat(C.LIBRARY.strlen("abc")).isEqualTo(3);
    Time time = new Time();
    C.LIBRARY.gettimeofday(time, null);
    assertThat(time.seconds).isPositive();
    assertThat(new IntByReference(7).getValue()).isEqualTo(7);
    try (Memory memory = new Memory(8)) {
      memory.getByteBuffer(0, 8).putInt(2).putInt(1);
      C.LIBRARY.qsort(memory, 2, 4, (left, right) -> left.getInt(0) - right.getInt(0));
      assertThat(memory.getIntArray(0, 2)).containsExactly(1, 2);
    }
    Native.free(Pointer.nativeValue(C.LIBRARY.strdup("from C")));
    assertThat(heap.summary().allocations()).isZero();
  }

  @Test
  void theLastErrorSurvivesAnAllocation() {
    C.LIBRARY.close(-1);
    int badDescriptor = Native.getLastError();
    assertThat(Native.malloc(-1)).isZero();
    assertThat(Native.getLastError()).isEqualTo(badDescriptor).isEqualTo(9);
  }

  @Test
  void anOverflowIsCaughtAtItsLineOrIfCDidItAtTheClose(Heap heap) {
    try (Memory memory = new Memory(16)) {
      Pointer unbounded = new Pointer(Pointer.nativeValue(memory));
      assertThatThrownBy(() -> unbounded.write(here(8), new int[3], 0, 3))
          .hasMessageContainingAll("overflow", "4 bytes past a 16-byte block", line());
    }
    assertThat(heap.takeErrors()).hasSize(1);
    assertThat(failureOf(Cases.class, "overflowInC"))
        .contains("overflow", "2 bytes past a 48-byte block", line());
  }

  @Test
  void aUseAfterTheCloseIsCaught(Heap heap) {
    Memory memory = new Memory(16);
    ByteBuffer view = memory.getByteBuffer(0, 16);
    memory.close();

    assertThatThrownBy(() -> memory.getInt(here(4)))
        .hasMessageContainingAll("use after free", "16-byte", line());
    assertThatThrownBy(() -> view.get(0)).hasMessageContaining("use after free");
    assertThat(heap.takeErrors()).hasSize(2);
  }

  @Test
  void badFreesAreStopped(Heap heap) {
    long address = Native.malloc(24);
    Native.free(address);
    assertThatThrownBy(() -> Native.free(address))
        .hasMessageContainingAll("double free", "24-byte");

    long ours = heap.allocate(40);
    assertThatThrownBy(() -> Native.free(ours))
        .hasMessageContainingAll("mismatched free", "40-byte");
    heap.free(ours);

    try (Memory memory = new Memory(16)) {
      assertThatThrownBy(() -> Native.free(Pointer.nativeValue(memory)))
          .hasMessageContainingAll("mismatched free", "16-byte");
    }
    assertThat(heap.takeErrors()).hasSize(3);
  }

  @Test
  void aSweepBlamesOnlyCodeThatUsesTheNull() {
    assertThat(failureOf(Cases.class, "usesTheNull")).contains("null address", line());
    assertThat(failureOf(Cases.class, "getsJnasOwnError")).isEmpty();
  }
}
