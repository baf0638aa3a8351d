package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.FailEachAllocation;
import java.util.List;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.apache.arrow.vector.IntVector;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Arrow 19.0.0 loses the first column's slice when the second column's cannot be allocated. */
@Tag("arrow")
class ArrowSliceTest {
  static class Case {
    @FailEachAllocation
    void slice() {
      BufferAllocator allocator = new RootAllocator();
      try (IntVector first = new IntVector("first", allocator);
          IntVector second = new IntVector("second", allocator)) {
        for (IntVector column : List.of(first, second)) {
          column.allocateNew(4096);
          column.setValueCount(4096);
        }
        VectorSchemaRoot.of(first, second).slice(1, 10).close();
      }
    }
  }

  @Test
  void leaksWhenAllocation4Fails() {
    assertThat(Verdicts.failures(Case.class, "slice"))
        .containsOnlyKeys("allocation 4 fails", "allocation 4 and all later ones fail")
        .allSatisfy(
            (run, message) ->
                assertThat(message)
                    .containsSubsequence(
                        "32,770 bytes leaked in 2 blocks", "Allocation 4 (2 bytes", "Case.slice("));
  }
}
