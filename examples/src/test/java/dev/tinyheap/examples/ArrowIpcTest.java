package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.FailEachAllocation;
import dev.tinyheap.junit.TinyHeap;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.stream.IntStream;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.apache.arrow.vector.IntVector;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.apache.arrow.vector.ipc.ArrowStreamReader;
import org.apache.arrow.vector.ipc.ArrowStreamWriter;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("arrow")
class ArrowIpcTest {
  @TinyHeap
  static class Cases {
    @Test
    void closes() throws IOException {
      roundTrip().close();
    }

    @Test
    void forgets() throws IOException {
      roundTrip();
    }

    private static ArrowStreamReader roundTrip() throws IOException {
      BufferAllocator allocator = new RootAllocator();
      ByteArrayOutputStream bytes = new ByteArrayOutputStream();
      try (IntVector vector = new IntVector("n", allocator)) {
        fill(vector, 1000);
        try (var writer = new ArrowStreamWriter(VectorSchemaRoot.of(vector), null, bytes)) {
          writer.writeBatch();
        }
      }
      var reader = new ArrowStreamReader(new ByteArrayInputStream(bytes.toByteArray()), allocator);
      assertThat(reader.loadNextBatch()).isTrue();
      assertThat(reader.getVectorSchemaRoot().getVector("n").getObject(999)).isEqualTo(999);
      return reader;
    }
  }

  private static void fill(IntVector vector, int count) {
    IntStream.range(0, count).forEach(i -> vector.setSafe(i, i));
    vector.setValueCount(count);
  }

  @Test
  void aRoundTripIsClean() {
    assertThat(Verdicts.failures(Cases.class, "closes")).isEmpty();
  }

  @Test
  void anUnclosedReaderIsCaught() {
    assertThat(Verdicts.failure(Cases.class, "forgets"))
        .containsSubsequence("8192 bytes leaked in 1 block", "Cases.roundTrip(");
  }

  @FailEachAllocation(mustPropagate = true)
  void aGrowingVectorSweepsClean() {
    try (BufferAllocator allocator = new RootAllocator();
        IntVector vector = new IntVector("n", allocator)) {
      fill(vector, 20_000);
    }
  }
}
