package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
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
}
