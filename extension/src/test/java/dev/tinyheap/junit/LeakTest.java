package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.Native.allocateAndFree;
import static dev.tinyheap.junit.Native.collectGarbageUntil;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.Native.onNewThread;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.check.AddressIndex;
import java.lang.ref.Cleaner;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LeakTest {
  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    static long survivor;
    static Heap heapOfSurvivor;

    @Test
    void twoSites() {
      UNSAFE.allocateMemory(100);
      for (int i = 0; i < 3; i++) {
        UNSAFE.allocateMemory(mark(41));
      }
      allocateAndFree(999);
    }

    @Test
    void manyLeaks() {
      for (int i = 0; i < 100_000; i++) {
        leakAtDepth(i % 30);
      }
    }

    private static long leakAtDepth(int depth) {
      return depth == 0 ? UNSAFE.allocateMemory(8) : leakAtDepth(depth - 1);
    }

    @Test
    void collectedBuffer(Heap heap) throws Exception {
      ByteBuffer.allocateDirect(77).clear();
      collectGarbageUntil(() -> heap.summary().frees() == 1);
    }

    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC, stacks = false)
    void freedByACleaner(Heap heap) throws Exception {
      ByteBuffer.allocateDirect(77).clear();
      long address = UNSAFE.allocateMemory(5);
      Cleaner.create().register(new Object(), () -> UNSAFE.freeMemory(address));
      collectGarbageUntil(() -> heap.summary().frees() == 2);
    }

    @Test
    void cleanedByHand() {
      long address = UNSAFE.allocateMemory(5);
      Cleaner.create().register(this, () -> UNSAFE.freeMemory(address)).clean();
    }

    @Test
    @TinyHeap(leaks = Leaks.IGNORE, size = 64 << 20)
    void outlives(Heap heap) {
      heapOfSurvivor = heap;
      survivor = UNSAFE.allocateMemory(16);
      UNSAFE.putLong(survivor, 42);
    }

    @Test
    void failsAndLeaks() {
      UNSAFE.allocateMemory(8);
      throw new AssertionError("its own");
    }

    @Test
    void aborted() {
      UNSAFE.allocateMemory(8);
      Assumptions.abort();
    }

    @Test
    @TinyHeap(leakWaitMillis = 60_000)
    void freedSoonAfter() {
      long address = UNSAFE.allocateMemory(8);
      CompletableFuture.delayedExecutor(50, TimeUnit.MILLISECONDS)
          .execute(() -> UNSAFE.freeMemory(address));
    }

    @Test
    @TinyHeap(failProbability = 0.5)
    void random() {
      UNSAFE.allocateMemory(mark(8));
    }
  }

  @Test
  void groupsByStackLargestFirst() {
    String thread = Thread.currentThread().getName();
    assertThat(Run.one(Cases.class, "twoSites").message())
        .startsWith(
            """
        TinyHeap: 223 bytes leaked in 4 blocks.

          123 bytes in 3 blocks from Unsafe.allocateMemory on thread "%s":
            %s
          If this is kept on purpose: ignore = "dev.tinyheap.junit.LeakTest$Cases.twoSites"

          100 bytes in 1 block\
        """
                .formatted(thread, markedLine()));
  }

  @Test
  void theSuggestedPatternSilencesTheLeak() {
    String pattern =
        Run.one(Cases.class, "twoSites").message().replaceAll("(?s).*ignore = \"(.*?)\".*", "$1");
    Run.one(Cases.class, "twoSites", "tinyheap.ignore=Other, " + pattern).assertPassed(1);
  }

  @Test
  void staysShortForManyLeaks() {
    assertThat(Run.one(Cases.class, "manyLeaks").message())
        .contains("800,000 bytes leaked in 100,000 blocks", "from 25 more stacks")
        .hasSizeLessThan(8000);
  }

  @Test
  void aCollectedBufferStillCounts() {
    assertThat(Run.one(Cases.class, "collectedBuffer").message())
        .contains(
            "77 bytes in 1 block from ByteBuffer.allocateDirect",
            "freed only by the garbage collector",
            "Leaks.ALLOW_GC");
  }

  @Test
  void allowGcExcusesOnlyDirectBuffers() {
    assertThat(Run.one(Cases.class, "freedByACleaner").message())
        .startsWith("TinyHeap: 5 bytes leaked in 1 block");
  }

  @ParameterizedTest
  @ValueSource(strings = {"cleanedByHand", "freedSoonAfter"})
  void correctCodePasses(String name) {
    Run.one(Cases.class, name).assertPassed(1);
  }

  @Test
  void aBlockOutlivesItsTestAndTakesTheBufferWithIt() throws Exception {
    Run.one(Cases.class, "outlives").assertPassed(1);
    assertThat(AddressIndex.containing(Cases.survivor)).isNotNull();
    assertThat(UNSAFE.getLong(Cases.survivor)).isEqualTo(42);
    onNewThread("later", () -> UNSAFE.freeMemory(Cases.survivor));
    assertThat(AddressIndex.containing(Cases.survivor)).isNull();
    assertThatThrownBy(() -> Cases.heapOfSurvivor.allocate(1)).hasMessageContaining("is over");
  }

  @Test
  void aSurvivorCanBeReallocated() {
    Run.one(Cases.class, "outlives").assertPassed(1);
    long moved = UNSAFE.reallocateMemory(Cases.survivor, 1 << 20);
    assertThat(UNSAFE.getLong(moved)).isEqualTo(42);
    assertThat(AddressIndex.containing(Cases.survivor)).isNull();
    UNSAFE.freeMemory(moved);
  }

  @Test
  void theTestsOwnFailureComesFirst() {
    Throwable failure = Run.one(Cases.class, "failsAndLeaks").failure();
    assertThat(failure).hasMessage("its own");
    assertThat(failure.getSuppressed()).singleElement().asString().contains("8 bytes leaked");
  }

  @Test
  void anAbortedTestIsNotBlamed() {
    assertThat(Run.one(Cases.class, "aborted").outcomes()).containsExactly("aborted(): ABORTED");
  }

  @Test
  void theSeedIsPrinted() {
    assertThat(Run.one(Cases.class, "random").message()).containsPattern("failSeed = -?\\d+L");
  }
}
