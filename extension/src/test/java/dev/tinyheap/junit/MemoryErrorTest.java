package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.addressOf;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.Native.nativeWrite;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import dev.tinyheap.heap.MemoryError.Kind;
import dev.tinyheap.heap.text.Text;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import sun.misc.Unsafe;

class MemoryErrorTest {
  @TinyHeap(leaks = Leaks.IGNORE)
  static class Cases {
    @Test
    void overflow() {
      long address = UNSAFE.allocateMemory(400);
      UNSAFE.putInt(mark(address + 400), 1);
    }

    @Test
    void useAfterFree() {
      long address = UNSAFE.allocateMemory(400);
      UNSAFE.freeMemory(address);
      allocateAndFree(400);
      UNSAFE.getLong(mark(address + 8));
    }

    @Test
    void doubleFreeSwallowedOnAnotherThread() throws Exception {
      long address = UNSAFE.allocateMemory(24);
      UNSAFE.freeMemory(address);
      onNewThread("other", () -> UNSAFE.freeMemory(mark(address)));
    }

    @Test
    void nativeOverflow() {
      nativeWrite(UNSAFE.allocateMemory(mark(13)) + 13);
    }

    @Test
    void nativeOverflowUnderACleaner() {
      ByteBuffer buffer = ByteBuffer.allocateDirect(13);
      nativeWrite(addressOf(buffer) + 13);
      UNSAFE.invokeCleaner(buffer);
    }

    @Test
    @TinyHeap(checkAccess = false)
    void uncheckedWriteAfterFree() {
      long address = UNSAFE.allocateMemory(24);
      UNSAFE.getLong(address + 20);
      UNSAFE.freeMemory(address);
      UNSAFE.putByte(address + 3, (byte) 0);
    }

    @Test
    void swallowsThousands() {
      long address = UNSAFE.allocateMemory(8);
      for (int i = 0; i < 20_000; i++) {
        assertThatThrownBy(() -> UNSAFE.getByte(address + 8)).isInstanceOf(MemoryError.class);
      }
    }

    @Test
    @TinyHeap(checkAccess = false, size = 4096, leaks = Leaks.IGNORE)
    void scribbles() {
      long address = UNSAFE.allocateMemory(100);
      UNSAFE.setMemory(address - 1000, 6000, (byte) -1);
      UNSAFE.freeMemory(address);
      allocateAndFree(4064);
    }
  }

  @Test
  void anOverflowIsThrownAtItsLine() {
    Throwable failure = Run.one(Cases.class, "overflow").failure();
    assertThat(failure)
        .isInstanceOf(MemoryError.class)
        .hasNoSuppressedExceptions()
        .hasMessageStartingWith(
            "TinyHeap: overflow: a write of 4 bytes at offset 400 reaches 4 bytes past a 400-byte block");
    assertThat("at " + Text.frame(failure.getStackTrace()[0])).isEqualTo(markedLine());
  }

  @Test
  void aUseAfterFreeHasThreeStacks() {
    assertThat(Run.one(Cases.class, "useAfterFree").message())
        .containsSubsequence(
            "a read of 8 bytes, 8 bytes inside a freed 400-byte block",
            "accessed on",
            markedLine(),
            "freed:",
            "useAfterFree(",
            "allocated by Unsafe",
            "useAfterFree(");
  }

  @Test
  void aSwallowedErrorStillFailsTheTest() {
    assertThat(Run.one(Cases.class, "doubleFreeSwallowedOnAnotherThread").message())
        .contains("double free", "24-byte block", "\"other\"", markedLine());
  }

  @ParameterizedTest
  @CsvSource({
    "nativeOverflow,1 byte past a 13-byte block",
    "nativeOverflowUnderACleaner,1 byte past a 13-byte block",
    "uncheckedWriteAfterFree,a write 3 bytes inside a freed 24-byte block",
    "swallowsThousands,97 more memory errors",
    "scribbles,past a 100-byte block"
  })
  void damageIsFoundWhoeverDidIt(String name, String text) {
    assertThat(Run.one(Cases.class, name).message()).contains(text);
  }

  static Stream<Method> accessors() {
    return Arrays.stream(Unsafe.class.getMethods())
        .filter(
            method ->
                method
                    .getName()
                    .matches("(get|put|compareAndSwap)(?!.*(Object|Class|Unsafe|Load)).*"));
  }

  @ParameterizedTest
  @MethodSource("accessors")
  @TinyHeap
  void everyAccessorIsCheckedToTheByte(Method accessor, Heap heap) throws Exception {
    Class<?>[] types = accessor.getParameterTypes();
    int position = types[0] == Object.class ? 1 : 0;
    Class<?> type = types.length > position + 1 ? types[position + 1] : accessor.getReturnType();
    int width =
        Map.<Class<?>, Integer>of(
                long.class,
                8,
                double.class,
                8,
                int.class,
                4,
                float.class,
                4,
                short.class,
                2,
                char.class,
                2)
            .getOrDefault(type, 1);
    Object[] arguments = new Object[types.length];
    Arrays.fill(
        arguments,
        position,
        types.length,
        java.lang.reflect.Array.get(java.lang.reflect.Array.newInstance(type, 1), 0));
    long fits = UNSAFE.allocateMemory(16 + width);
    long tooShort = UNSAFE.allocateMemory(15 + width);

    arguments[position] = fits + 16;
    accessor.invoke(UNSAFE, arguments);
    assertThat(heap).hasNoMemoryErrors();
    arguments[position] = tooShort + 16;
    assertThatThrownBy(() -> accessor.invoke(UNSAFE, arguments))
        .cause()
        .hasMessageContaining("1 byte past");

    assertThat(heap).hasMemoryError(Kind.OVERFLOW);
    UNSAFE.freeMemory(fits);
    UNSAFE.freeMemory(tooShort);
  }

  @Nested
  @TinyHeap
  class Expected {
    private Heap heap;
    private long block;

    @BeforeEach
    void allocate(Heap given) {
      heap = given;
      block = UNSAFE.allocateMemory(40);
    }

    @AfterEach
    void free() {
      UNSAFE.freeMemory(block);
    }

    private void assertError(Kind kind, String text, Runnable code) {
      assertThatThrownBy(code::run).isInstanceOf(MemoryError.class).hasMessageContaining(text);
      assertThat(heap).hasMemoryError(kind).hasNoMemoryErrors();
    }

    @Test
    void badFreesAreNotCarriedOut() {
      ByteBuffer buffer = ByteBuffer.allocateDirect(8);
      assertError(
          Kind.INVALID_FREE, "8 bytes inside a 40-byte block", () -> UNSAFE.freeMemory(block + 8));
      assertError(Kind.INVALID_FREE, "free space", () -> UNSAFE.reallocateMemory(block + 1024, 8));
      assertError(
          Kind.MISMATCHED_FREE,
          "belongs to ByteBuffer.allocateDirect",
          () -> UNSAFE.freeMemory(addressOf(buffer)));
      assertError(
          Kind.MISMATCHED_FREE,
          "reallocation",
          () -> UNSAFE.reallocateMemory(addressOf(buffer), 16));
      assertThat(heap).hasLiveBytes(48);
      UNSAFE.invokeCleaner(buffer);
    }

    @Test
    void copiesAndFillsAreCheckedAtBothEnds() {
      byte[] array = new byte[64];
      UNSAFE.copyMemory(array, Unsafe.ARRAY_BYTE_BASE_OFFSET, null, block, 40);
      UNSAFE.copyMemory(block, block + 20, 20);
      UNSAFE.copyMemory(block + 40, block + 40, 0);
      assertError(
          Kind.OVERFLOW,
          "a read of 41 bytes",
          () -> UNSAFE.copyMemory(null, block, array, Unsafe.ARRAY_BYTE_BASE_OFFSET, 41));
      assertError(
          Kind.OVERFLOW, "a write of 21 bytes", () -> UNSAFE.copyMemory(block, block + 20, 21));
      assertError(
          Kind.UNDERFLOW,
          "2 bytes before a 40-byte block",
          () -> UNSAFE.setMemory(block - 2, 8, (byte) 1));
      assertError(
          Kind.OVERFLOW,
          "past a 40-byte block",
          () -> UNSAFE.setMemory(null, block, Long.MAX_VALUE, (byte) 1));
      assertError(Kind.WILD_ACCESS, "near no live block", () -> UNSAFE.getByte(block + (1 << 20)));
      assertThat(UNSAFE.getLong(block)).isZero();
    }

    @Test
    void theOldAddressOfAReallocatedBlockIsStale() {
      long old = block;
      block = UNSAFE.reallocateMemory(block, 39);
      assertError(Kind.USE_AFTER_FREE, "freed 40-byte block", () -> UNSAFE.getByte(old));
    }

    @Test
    @TinyHeap(size = 1024)
    void aBlockThatShrinksInPlaceLosesItsTail() {
      assertThat(UNSAFE.reallocateMemory(block, 3)).isEqualTo(block);
      UNSAFE.getByte(block + 2);
      assertError(Kind.OVERFLOW, "past a 3-byte block", () -> UNSAFE.getByte(block + 3));
      assertError(Kind.OVERFLOW, "past a 3-byte block", () -> UNSAFE.getByte(block + 32));
    }

    @Test
    void aFreedBufferIsCheckedThroughItsViews() {
      ByteBuffer buffer = ByteBuffer.allocateDirect(64);
      java.nio.LongBuffer view = buffer.asLongBuffer().put(7, 1);
      UNSAFE.invokeCleaner(buffer);
      assertError(Kind.USE_AFTER_FREE, "freed 64-byte block", () -> view.get(7));
      assertError(Kind.USE_AFTER_FREE, "a write of 64 bytes", () -> buffer.put(new byte[64]));
    }

    @Test
    void sloppyReadsPassByDefault() {
      assertThat(UNSAFE.getShort(block + 1)).isEqualTo((short) 0xCDCD);
    }

    @Test
    @TinyHeap(checkAlignment = true)
    void misalignedAccessIsOptIn() {
      UNSAFE.putInt(block + 4, 1);
      UNSAFE.copyMemory(block + 1, block + 11, 4);
      assertError(
          Kind.MISALIGNED_ACCESS,
          "4 bytes inside a 40-byte block",
          () -> UNSAFE.getLong(block + 4));
    }

    @Test
    @TinyHeap(checkUninitialized = true)
    void aCopyCarriesUnwrittenBytesAlong() {
      UNSAFE.setMemory(block + 16, 24, (byte) 1);
      UNSAFE.putLong(block, 0xCDCDCDCDCDCDCDCDL);
      UNSAFE.copyMemory(block, block + 16, 16);

      UNSAFE.getLong(block + 16);
      UNSAFE.getLong(block + 32);
      assertError(Kind.UNINITIALIZED_READ, "24 bytes inside", () -> UNSAFE.getLong(block + 24));
      UNSAFE.copyMemory(new byte[8], Unsafe.ARRAY_BYTE_BASE_OFFSET, null, block + 24, 8);
      UNSAFE.getLong(block + 24);
    }

    private long strlen(long word) {
      return Long.numberOfTrailingZeros(UNSAFE.getLong(word));
    }

    @Test
    void onlyAScanForAStringsEndMayFinishItsWord() {
      block = UNSAFE.reallocateMemory(block, 4);

      strlen(block);
      assertError(Kind.OVERFLOW, "4 bytes past", () -> UNSAFE.getLong(block));
      assertError(Kind.OVERFLOW, "12 bytes past", () -> strlen(block + 8));
    }

    @Test
    @TinyHeap(checkUninitialized = true)
    void unwrittenBytesAreOptIn() {
      UNSAFE.putInt(block, 0xCDCDCDCD);
      nativeWrite(block + 20);
      block = UNSAFE.reallocateMemory(block, 80);
      UNSAFE.getInt(block);
      UNSAFE.getByte(block + 20);
      assertError(Kind.UNINITIALIZED_READ, "a read of 8 bytes", () -> UNSAFE.getLong(block));
      assertError(Kind.UNINITIALIZED_READ, "60 bytes inside", () -> UNSAFE.getByte(block + 60));
    }
  }
}
