package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Operation;
import java.util.List;
import org.junit.jupiter.api.Test;

class PoolsTest {
  /** Cuts one chunk, which it keeps for good, into slots. */
  static class Slab {
    private long next;

    long take(int bytes) {
      return Pools.allocate(
          bytes,
          () -> {
            next = next == 0 ? UNSAFE.allocateMemory(4096) : next + 64;
            return next;
          });
    }
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    private final Slab slab = new Slab();

    @FailEachAllocation
    void releases() {
      Pools.release(slab.take(10));
      Pools.release(slab.take(20));
    }

    @Test
    void forgets() {
      slab.take(10);
      Pools.release(slab.take(20));
    }

    @Test
    @TinyHeap(pools = false, leakWaitMillis = 0)
    void seenRaw() {
      Pools.release(slab.take(20));
    }

    @Test
    void poolThrows(Heap heap) {
      assertThatThrownBy(() -> Pools.allocate(8, () -> List.of().get(0)))
          .isInstanceOf(IndexOutOfBoundsException.class);
      Native.allocateAndFree(1);
      assertThat(heap).hasLiveBlocks(0).lastOperationSucceeded(Operation.Kind.FREE, 1);
    }
  }

  @Test
  void aDeclaredPoolIsSeenSlotBySlot() {
    Run.one(Cases.class, "releases").assertPassed(6);
    Run.one(Cases.class, "poolThrows").assertPassed(1);
    assertThat(Run.one(Cases.class, "forgets").message())
        .contains("10 bytes leaked in 1 block", "a declared pool", "Slab.take(")
        .doesNotContain("Pools.allocate");
    assertThat(Run.one(Cases.class, "seenRaw").message()).contains("4096 bytes leaked");
  }
}
