package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static io.netty.handler.codec.ByteToMessageDecoder.MERGE_CUMULATOR;

import dev.tinyheap.junit.FailEachAllocation;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.UnpooledByteBufAllocator;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Netty 4.1.29 loses the incoming buffer when the merged one cannot be allocated. */
class NettyCumulatorTest {
  static class Case {
    @FailEachAllocation
    void merge() {
      ByteBufAllocator allocator = new UnpooledByteBufAllocator(true);
      ByteBuf cumulation = allocator.directBuffer(8, 8).writeZero(8);
      try {
        ByteBuf incoming = allocator.directBuffer(100, 100).writeZero(100);
        cumulation = MERGE_CUMULATOR.cumulate(allocator, cumulation, incoming);
      } finally {
        cumulation.release();
      }
    }
  }

  @Test
  @Tag("buggy")
  void leaksWhenAllocation3Fails() {
    assertThat(Verdicts.failures(Case.class, "merge"))
        .containsOnlyKeys("allocation 3 fails", "allocation 3 and all later ones fail")
        .allSatisfy(
            (run, message) ->
                assertThat(message)
                    .containsSubsequence(
                        "100 bytes leaked in 1 block",
                        "Case.merge(",
                        "Allocation 3 (108 bytes",
                        "expandCumulation("));
  }

  @Test
  @Tag("fixed")
  @Tag("netty")
  void isFixedFrom4130() {
    assertThat(Verdicts.of(Case.class, "merge"))
        .hasSize(8)
        .allMatch(verdict -> verdict.failure() == null);
  }
}
