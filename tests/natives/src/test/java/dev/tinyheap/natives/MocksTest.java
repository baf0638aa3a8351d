package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mockito.Mockito.doThrow;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.mockConstruction;
import static org.mockito.Mockito.mockStatic;
import static org.mockito.Mockito.spy;
import static org.mockito.Mockito.verify;
import static org.mockito.Mockito.verifyNoMoreInteractions;
import static org.mockito.Mockito.when;

import com.github.luben.zstd.ZstdCompressCtx;
import com.kenai.jffi.MemoryIO;
import com.sun.jna.Memory;
import com.sun.jna.Pointer;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.TinyHeap;
import java.nio.ByteBuffer;
import org.bytedeco.javacpp.IntPointer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.lwjgl.system.MemoryUtil;
import org.mockito.MockedConstruction;
import org.mockito.MockedStatic;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.Slice;
import sun.misc.Unsafe;

/** A hook hears only of the calls that reach a method's own code, whichever agent came first. */
@TinyHeap
@SuppressWarnings("DirectInvocationOnMock") // These tests stand for the code that is given a mock.
class MocksTest {
  @Test
  void aThreadIsAskedNothing() {
    Thread worker = mock(Thread.class);
    worker.start();
    verify(worker).start();
    verifyNoMoreInteractions(worker);
    doThrow(new IllegalThreadStateException()).when(worker).start();
    assertThatThrownBy(worker::start).isInstanceOf(IllegalThreadStateException.class);
  }

  @Test
  void addressesAreNotChecked() {
    Pointer pointer = mock(Pointer.class);
    when(pointer.getInt(4)).thenReturn(7);
    assertThat(pointer.getInt(4)).isEqualTo(7);
    Unsafe unsafe = mock(Unsafe.class);
    when(unsafe.getInt(4L)).thenReturn(7);
    assertThat(unsafe.getInt(4L)).isEqualTo(7);
  }

  @Test
  void whatAnAllocatorPretendsToGiveIsNoLeak() {
    MemoryIO memory = mock(MemoryIO.class);
    when(memory.allocateMemory(8, false)).thenReturn(16L);
    assertThat(memory.allocateMemory(8, false)).isEqualTo(16);
    memory.freeMemory(16);
    verify(memory).freeMemory(16);
    try (MockedStatic<MemoryUtil> util = mockStatic(MemoryUtil.class)) {
      util.when(() -> MemoryUtil.nmemAlloc(8)).thenReturn(16L);
      assertThat(MemoryUtil.nmemAlloc(8)).isEqualTo(16);
      util.verify(() -> MemoryUtil.nmemAlloc(8));
      util.verifyNoMoreInteractions();
    }
  }

  @Test
  void aHandleOwnsNothing(Heap heap) {
    assertThat(mock(ZstdCompressCtx.class)).isNotNull();
    try (MockedConstruction<ZstdCompressCtx> made = mockConstruction(ZstdCompressCtx.class)) {
      assertThat(new ZstdCompressCtx()).isIn(made.constructed());
    }
    assertThat(heap).hasNoLeaks();
  }

  @Test
  void realObjectsOfAMockedClassAreStillChecked(Heap heap) {
    assertThat(mock(Pointer.class)).isNotNull();
    try (Memory memory = new Memory(8)) {
      Pointer unbounded = new Pointer(Pointer.nativeValue(memory));
      assertThatThrownBy(() -> unbounded.getInt(8)).hasMessageContaining("overflow");
    }
    assertThat(heap.takeErrors()).hasSize(1);
  }

  @Test
  void aHandleThatIsClosedThroughASpyIsClosed(Heap heap) {
    RocksDB.loadLibrary();
    spy(new ZstdCompressCtx()).setLevel(3).close();
    spy(new IntPointer(4L)).put(1).close();
    spy(new Options()).close();
    spy(new Slice("key")).close();
    spy(new Memory(8)).close();
    assertThat(heap).hasNoLeaks();
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void spyThatIsNotClosed() {
      spy(new ZstdCompressCtx()).setLevel(1);
    }

    @Test
    void besideASpyThatIsClosedTwice() {
      new ZstdCompressCtx().setLevel(1);
      ZstdCompressCtx spied = spy(new ZstdCompressCtx());
      spied.close();
      spied.close();
    }

    @Test
    void handle() {
      new ZstdCompressCtx().setLevel(1);
      mock(ZstdCompressCtx.class).close();
    }

    @Test
    void staticAllocator() {
      mockStatic(MemoryUtil.class).close();
      assertThat(MemoryUtil.nmemAlloc(8)).isNotZero();
    }

    @Test
    void thread() throws InterruptedException {
      Runnable leak = () -> ByteBuffer.allocateDirect(8).clear();
      mock(Thread.class).start();
      Thread real = new Thread(leak);
      real.start();
      real.join();
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "spyThatIsNotClosed",
        "besideASpyThatIsClosedTwice",
        "handle",
        "staticAllocator",
        "thread"
      })
  void andStillLeak(String name) {
    assertThat(failureOf(Cases.class, name)).contains("leaked");
  }
}
