package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.lwjgl.system.MemoryUtil.memGetLong;
import static org.lwjgl.system.MemoryUtil.memPutLong;
import static org.lwjgl.system.MemoryUtil.memReport;
import static org.lwjgl.system.MemoryUtil.nmemAlignedAlloc;
import static org.lwjgl.system.MemoryUtil.nmemAlignedFree;
import static org.lwjgl.system.MemoryUtil.nmemAlloc;
import static org.lwjgl.system.MemoryUtil.nmemCalloc;
import static org.lwjgl.system.MemoryUtil.nmemFree;
import static org.lwjgl.system.MemoryUtil.nmemRealloc;

import com.kenai.jffi.MemoryIO;
import com.sun.jna.Memory;
import com.sun.jna.Native;
import com.sun.jna.Pointer;
import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.junit.TinyHeap;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import sun.misc.Unsafe;

/** The hooks that answer a call, or put it off, must leave its caller none the wiser. */
class SameResultsTest {
  private static final long TOO_MUCH = 1L << 60;
  private static Map<String, List<Object>> unwatched;

  @BeforeAll
  static void runUnwatched() {
    unwatched = useAll();
  }

  @Test
  @TinyHeap
  void watched() {
    assertThat(useAll()).isEqualTo(unwatched);
  }

  @Test
  @TinyHeap(checkPools = true)
  void guarded() {
    assertThat(useAll()).isEqualTo(unwatched);
  }

  private static Map<String, List<Object>> useAll() {
    return Map.of("Unsafe", useUnsafe(), "JNA", useJna(), "jffi", useJffi(), "LWJGL", useLwjgl());
  }

  private static List<Object> useUnsafe() {
    Unsafe unsafe = UnsafeMemory.UNSAFE;
    long first = unsafe.reallocateMemory(0, 8);
    unsafe.putLong(first, 42);
    long block = unsafe.reallocateMemory(first, 5000);
    return List.of(
        unsafe.allocateMemory(0),
        block % 16,
        catchThrowable(() -> unsafe.allocateMemory(-1)).getClass(),
        catchThrowable(() -> unsafe.reallocateMemory(block, -1)).getClass(),
        catchThrowable(() -> unsafe.reallocateMemory(block, TOO_MUCH)).getClass(),
        unsafe.getLong(block),
        unsafe.reallocateMemory(block, 0));
  }

  private static List<Object> useJna() {
    List<Object> seen = new ArrayList<>();
    Native.setLastError(7);
    long block = Native.malloc(24);
    new Pointer(block).setLong(16, 42);
    seen.addAll(List.of(block % 16, new Pointer(block).getLong(16), Native.malloc(TOO_MUCH)));
    Native.free(block);
    Native.free(0);
    seen.add(Native.getLastError());
    Memory memory = new Memory(24);
    seen.addAll(List.of(memory.size(), Pointer.nativeValue(memory) % 16, memory.valid()));
    memory.close();
    memory.close();
    seen.add(memory.valid());
    seen.add(catchThrowable(() -> new Memory(TOO_MUCH)).toString());
    return seen;
  }

  private static List<Object> useJffi() {
    MemoryIO memory = MemoryIO.getInstance();
    long block = memory.allocateMemory(24, true);
    List<Object> seen =
        List.of(block % 16, memory.getLong(block + 16), memory.allocateMemory(TOO_MUCH, false));
    memory.freeMemory(block);
    return seen;
  }

  private static List<Object> useLwjgl() {
    List<Object> seen = new ArrayList<>();
    Map<Long, String> before = lwjglsReport();
    long block = nmemAlloc(8);
    long zeros = nmemCalloc(3, 8);
    long aligned = nmemAlignedAlloc(256, 256);
    memPutLong(block, 42);
    block = nmemRealloc(block, 5000);
    seen.addAll(
        List.of(
            nmemRealloc(block, TOO_MUCH),
            memGetLong(block),
            memGetLong(zeros + 16),
            aligned % 256));
    seen.addAll(List.of(nmemAlloc(TOO_MUCH), nmemCalloc(TOO_MUCH, TOO_MUCH)));
    Map<Long, String> live = lwjglsReport();
    for (long address : List.of(block, zeros, aligned)) {
      seen.add(String.valueOf(live.get(address)));
    }
    nmemFree(block);
    nmemFree(zeros);
    nmemAlignedFree(aligned);
    seen.add(lwjglsReport().equals(before));
    return seen;
  }

  /**
   * Returns the size and the caller of each block that LWJGL's debug allocator knows, if that is
   * on.
   */
  static Map<Long, String> lwjglsReport() {
    Map<Long, String> blocks = new TreeMap<>();
    memReport(
        (address, bytes, thread, name, stack) ->
            blocks.put(address, bytes + " " + (stack == null ? "" : stack[0])));
    return blocks;
  }
}
