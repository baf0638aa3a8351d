package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

class FindWordTest {
  private static final long POINTER = 0x7f12_3456_7800L;

  @Property(seed = "1", tries = 2000)
  void findsAPointerAtAnyPlaceInAFilledBlockButNotPastItsEnd(
      @ForAll byte fill,
      @ForAll @IntRange(max = 56) int offset,
      @ForAll @IntRange(max = 64) int length) {
    Memory memory = SystemMemory.memory();
    long block = UNSAFE.allocateMemory(64);
    try {
      UNSAFE.setMemory(block, 64, fill);
      UNSAFE.putLong(block + offset, POINTER);

      assertThat(memory.findWord(block, block + length, POINTER - 8, POINTER + 8) - block)
          .isEqualTo(offset + Long.BYTES <= length ? offset : length);
    } finally {
      UNSAFE.freeMemory(block);
    }
  }

  /** The data is made of the pointer's own bytes, so that most places nearly match. */
  @Property(seed = "1", tries = 2000)
  void findsWhatALookAtEachPlaceFinds(
      @ForAll long seed,
      @ForAll @IntRange(max = 248) int offset,
      @ForAll @IntRange(min = 8, max = 46) int rangeBits) {
    long low = POINTER - (1L << rangeBits);
    long block = UNSAFE.allocateMemory(256);
    try {
      Random random = new Random(seed);
      for (int i = 0; i < 256; i++) {
        UNSAFE.putByte(block + i, (byte) (POINTER >>> (8 * random.nextInt(8))));
      }
      UNSAFE.putLong(block + offset, POINTER - random.nextLong(1L << rangeBits));
      long first = block;
      while (UNSAFE.getLong(first) < low || UNSAFE.getLong(first) > POINTER) {
        first++;
      }

      assertThat(SystemMemory.memory().findWord(block, block + 256, low, POINTER)).isEqualTo(first);
    } finally {
      UNSAFE.freeMemory(block);
    }
  }
}
