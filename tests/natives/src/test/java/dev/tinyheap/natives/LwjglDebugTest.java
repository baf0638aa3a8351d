package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.lwjgl.system.MemoryUtil;

/** A project's own leak check, through LWJGL's debug allocator, works beside TinyHeap's. */
@Tag("debugging")
class LwjglDebugTest {
  @Test
  @TinyHeap
  void aBlockIsInItsReportUntilItIsFreed() {
    long address = MemoryUtil.nmemAlloc(1000);
    assertThat(SameResultsTest.lwjglsReport().get(address)).startsWith("1000 ");
    MemoryUtil.nmemFree(address);
    assertThat(SameResultsTest.lwjglsReport()).doesNotContainKey(address);
  }

  @Nested
  class Results extends SameResultsTest {}

  @Nested
  class Checks extends LwjglTest {}
}
