package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static dev.tinyheap.natives.Outcomes.here;
import static dev.tinyheap.natives.Outcomes.line;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.lwjgl.system.MemoryUtil.memAddress;
import static org.lwjgl.system.MemoryUtil.memAlignedAlloc;
import static org.lwjgl.system.MemoryUtil.memAlignedFree;
import static org.lwjgl.system.MemoryUtil.memAlloc;
import static org.lwjgl.system.MemoryUtil.memCalloc;
import static org.lwjgl.system.MemoryUtil.memCopy;
import static org.lwjgl.system.MemoryUtil.memFree;
import static org.lwjgl.system.MemoryUtil.memGetInt;
import static org.lwjgl.system.MemoryUtil.memRealloc;
import static org.lwjgl.system.MemoryUtil.memSet;
import static org.lwjgl.system.MemoryUtil.memUTF8;
import static org.lwjgl.system.MemoryUtil.nmemAlloc;
import static org.lwjgl.system.MemoryUtil.nmemFree;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.lwjgl.PointerBuffer;
import org.lwjgl.system.Configuration;
import org.lwjgl.system.MemoryStack;
import org.lwjgl.system.libc.LibCStdlib;

@Tag("lwjgl")
@TinyHeap
class LwjglTest {
  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void malloc() {
      memAlloc(here(48));
    }

    @Test
    void calloc() {
      memCalloc(here(6), 8);
    }

    @Test
    void realloc() {
      ByteBuffer small = memAlloc(8);
      memRealloc(small, here(48));
    }

    @Test
    void aligned() {
      memAlignedAlloc(16, here(48));
    }

    @Test
    @TinyHeap(checkPools = true, leakWaitMillis = 0)
    void guarded() {
      memAlloc(here(48));
    }
  }

  /** The overload for byte buffers is newer than some of the versions that are tested. */
  static void free(Buffer buffer) {
    memFree(buffer);
  }

  @ParameterizedTest
  @ValueSource(strings = {"malloc", "calloc", "realloc", "aligned", "guarded"})
  void aLeakHasItsSizeAndLine(String name) {
    assertThat(failureOf(Cases.class, name)).contains("48 bytes", "the C allocator", line());
  }

  private static void useCorrectly() {
    try (MemoryStack stack = MemoryStack.stackPush()) {
      assertThat(stack.ints(1, 2).get(1)).isEqualTo(2);
    }
    ByteBuffer text = memRealloc(memUTF8("abcde"), 6);
    assertThat(memUTF8(memAddress(text))).isEqualTo("abcde");
    free(text);
    ByteBuffer zeros = memCalloc(100);
    assertThat(zeros).isEqualTo(ByteBuffer.allocate(100));
    free(zeros);
    ByteBuffer aligned = memAlignedAlloc(256, 256);
    assertThat(memAddress(aligned) % 256).isZero();
    memAlignedFree(aligned);
    free(memAlloc(0));
    // The debug allocator refuses what it has not given out.
    if (!Configuration.DEBUG_MEMORY_ALLOCATOR.get(false)) {
      nmemFree(LibCStdlib.nmalloc(8));
    }
  }

  @Test
  void correctUsePassesAndIsInNoFigure(Heap heap) {
    try (MemoryStack stack = MemoryStack.stackPush()) {
      stack.ints(1);
    }
    long forTheStack = heap.summary().allocations();
    useCorrectly();
    assertThat(heap.summary().allocations()).isEqualTo(forTheStack);
  }

  @Test
  @TinyHeap(checkPools = true)
  void correctUsePassesWhenGuarded(Heap heap) {
    useCorrectly();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void aStringMayEndInsideAWord() {
    assertThat(
            memUTF8(memAddress(ByteBuffer.allocateDirect(4).put(0, new byte[] {'a', 'b', 'c', 0}))))
        .isEqualTo("abc");
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void badFreesAreStopped(Heap heap) {
    assertThatThrownBy(() -> PointerBuffer.allocateDirect(100).free())
        .hasMessageContainingAll("mismatched free", "800-byte", "ByteBuffer.allocateDirect");
    ByteBuffer buffer = memAlloc(24);
    free(buffer);
    assertThatThrownBy(() -> free(buffer)).hasMessageContainingAll("double free", "24-byte");
    assertThat(heap.takeErrors()).hasSize(2);
  }

  @Test
  @TinyHeap(checkPools = true)
  void guardedBlocksShowOverflowAndUseAfterFree(Heap heap) {
    ByteBuffer small = memAlloc(16);
    ByteBuffer large = memAlloc(5000);
    long address = memAddress(small);
    assertThatThrownBy(() -> memCopy(memAddress(large), address, here(5000)))
        .hasMessageContainingAll("overflow", "16-byte", line());
    assertThatThrownBy(() -> memSet(memAddress(large), 0, 5001))
        .hasMessageContaining("1 byte past a 5000-byte block");
    free(memRealloc(small, 32));
    free(large);
    assertThatThrownBy(() -> memGetInt(address))
        .hasMessageContainingAll("use after free", "16-byte");
    assertThatThrownBy(() -> nmemFree(address)).hasMessageContaining("double free");
    assertThat(heap.takeErrors()).hasSize(4);
  }

  @Nested
  class ABlockThatOutlivesItsTest {
    private static ByteBuffer kept;

    @Test
    @TinyHeap(checkPools = true, leaks = Leaks.IGNORE)
    void isMade() {
      kept = memAlloc(8).putInt(0, 7);
    }

    @AfterAll
    static void canStillBeResizedAndFreed() {
      ByteBuffer grown = memRealloc(kept, 64);
      assertThat(grown.getInt(0)).isEqualTo(7);
      free(grown);
    }
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 1)
  void itFailsWithNullOrLwjglsOwnError() {
    ByteBuffer buffer = memAlloc(8);
    assertThat(nmemAlloc(8)).isZero();
    assertThatThrownBy(() -> memAlloc(8)).isInstanceOf(OutOfMemoryError.class);
    assertThatThrownBy(() -> memRealloc(buffer, 16)).isInstanceOf(OutOfMemoryError.class);
    free(buffer);
  }
}
