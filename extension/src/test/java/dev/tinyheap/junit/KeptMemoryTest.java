package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.collectGarbageUntil;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.Heap;
import java.lang.ref.PhantomReference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.zip.Deflater;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Who frees a block, and who keeps it, decides whether it is a leak. */
class KeptMemoryTest {
  private static final class Handle extends PhantomReference<Object> {
    final long address = UNSAFE.allocateMemory(64);

    Handle(Object owner, ReferenceQueue<Object> queue) {
      super(owner, queue);
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    private final ReferenceQueue<Object> queue = new ReferenceQueue<>();
    private final ThreadLocal<Long> scratch =
        ThreadLocal.withInitial(() -> UNSAFE.allocateMemory(64));

    private final List<Handle> handles = new ArrayList<>();

    private FutureTask<Void> reaper() {
      FutureTask<Void> reaper =
          new FutureTask<>(
              () -> {
                UNSAFE.freeMemory(((Handle) queue.remove()).address);
                return null;
              });
      new Thread(reaper).start();
      return reaper;
    }

    private boolean expunge() {
      Handle handle = (Handle) queue.poll();
      UNSAFE.freeMemory(handle == null ? 0 : handle.address);
      return handle != null;
    }

    @Test
    void leftToAReaperThread() throws Exception {
      handles.add(new Handle(new Object(), queue));
      collectGarbageUntil(reaper()::isDone);
    }

    @Test
    void leftToAPoll(Heap heap) throws Exception {
      long own = UNSAFE.allocateMemory(5);
      handles.add(new Handle(new Object(), queue));
      collectGarbageUntil(() -> expunge() || heap.summary().frees() > 0);

      UNSAFE.freeMemory(own);
    }

    @Test
    void handedToTheReaper() throws Exception {
      new Handle(this, queue).enqueue();
      reaper().get();
    }

    @Test
    void waitsForACollectionThenFrees() throws Exception {
      long address = UNSAFE.allocateMemory(64);
      WeakReference<Object> reference = new WeakReference<>(new Object(), queue);
      do {
        System.gc();
      } while (queue.remove(10) != reference);
      UNSAFE.freeMemory(address);
    }

    @Test
    void keptByALiveThread(Heap heap) {
      assertThat(heap.isLive(scratch.get())).isTrue();
      assertThat(heap).hasNoLeaks();
    }

    @Test
    @TinyHeap(stacks = false)
    void keptWithoutStacks(Heap heap) {
      allocateAndFree(1);
      allocateAndFree(1);
      keptByALiveThread(heap);
    }

    @Test
    void droppedWithItsThread() throws Exception {
      onNewThread("short", ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(64))::get);
      onNewThread("short", ThreadLocal.withInitial(Deflater::new)::get);
    }

    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void droppedWhereAllMustBeFreed() throws Exception {
      onNewThread("short", ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(64))::get);
    }

    @Test
    void removed() {
      scratch.get();
      scratch.remove();
    }

    @Test
    void keptAroundOneThatIsRemoved() {
      ThreadLocal<String> inner = ThreadLocal.withInitial(() -> "");
      assertThat(
              ThreadLocal.withInitial(
                      () -> {
                        inner.get();
                        inner.remove();
                        return UNSAFE.allocateMemory(64);
                      })
                  .get())
          .isPositive();
    }

    @Test
    void lostWithItsThread() throws Exception {
      onNewThread("short", scratch::get);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "leftToAReaperThread,only by the garbage collector",
    "leftToAPoll,only by the garbage collector",
    "lostWithItsThread,short",
    "removed,removed(",
    "droppedWhereAllMustBeFreed,allocateDirect"
  })
  void isALeak(String name, String text) {
    assertThat(Run.one(Cases.class, name).message()).contains("64 bytes leaked in 1 block", text);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "handedToTheReaper",
        "waitsForACollectionThenFrees",
        "keptByALiveThread",
        "keptAroundOneThatIsRemoved",
        "droppedWithItsThread",
        "keptWithoutStacks"
      })
  void isNone(String name) {
    Run.one(Cases.class, name).assertPassed(1);
  }
}
