package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.HdrHistogram.Histogram;
import org.agrona.MarkFile;
import org.caffinitas.ohc.CacheSerializer;
import org.caffinitas.ohc.OHCache;
import org.caffinitas.ohc.OHCacheBuilder;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.lwjgl.system.MemoryUtil;

/** Reported bugs. Each is found in the release that had it, and not in a later one. */
@Tag("bugs")
class PublicBugsTest {
  private static final boolean BUGGY = Boolean.getBoolean("buggy");

  private static final class Ints implements CacheSerializer<Integer> {
    @Override
    public void serialize(Integer value, ByteBuffer buffer) {
      buffer.putInt(value);
    }

    @Override
    public Integer deserialize(ByteBuffer buffer) {
      return buffer.getInt();
    }

    @Override
    public int serializedSize(Integer value) {
      return 4;
    }
  }

  static class Cases {
    @TempDir Path folder;

    /** HdrHistogram, pull request 85. */
    @Test
    @TinyHeap
    void histogram() throws Exception {
      ByteBuffer wire = ByteBuffer.allocate(256);
      new Histogram(1).encodeIntoCompressedByteBuffer(wire);
      Histogram.decodeFromCompressedByteBuffer(wire.flip(), 0);
    }

    /** Agrona, commit f7578f90. */
    @Test
    @TinyHeap(leaks = Leaks.ALL)
    void markFile() throws IOException {
      Path file = Files.writeString(folder.resolve("mark"), "1".repeat(4096));
      assertThatThrownBy(
              () ->
                  MarkFile.mapExistingMarkFile(
                      file.toFile(),
                      0,
                      8,
                      1000,
                      System::currentTimeMillis,
                      version -> {
                        throw new IllegalArgumentException("wrong version");
                      },
                      null))
          .hasMessage("wrong version");
    }

    /** OHC allocates through JNA. */
    @Test
    @TinyHeap
    void cache() throws IOException {
      try (OHCache<Integer, Integer> cache =
          OHCacheBuilder.<Integer, Integer>newBuilder()
              .keySerializer(new Ints())
              .valueSerializer(new Ints())
              .segmentCount(2)
              .capacity(1 << 20)
              .build()) {
        for (int i = 0; i < 10; i++) {
          cache.put(i, i);
        }
        try (var keys = cache.hotKeyIterator(10)) {
          keys.next();
        }
      }
    }

    /** In LWJGL, the check of the sizes was the wrong way round. */
    @Test
    @TinyHeap(checkPools = true)
    void copyIntoMalloc() {
      ByteBuffer from = MemoryUtil.memAlloc(24);
      ByteBuffer to = MemoryUtil.memAlloc(16);
      copy(from, to);
      LwjglTest.free(from);
      LwjglTest.free(to);
    }

    @Test
    @TinyHeap(leaks = Leaks.ALLOW_GC)
    void copyIntoDirectBuffer() {
      copy(ByteBuffer.allocateDirect(24), ByteBuffer.allocateDirect(16));
    }

    private static void copy(ByteBuffer from, ByteBuffer to) {
      try {
        MemoryUtil.memCopy(from, to);
      } catch (IllegalArgumentException refused) {
        assertThat(BUGGY).isFalse();
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "histogram,Inflater.*AbstractHistogram.decodeFromCompressedByteBuffer",
    "markFile,4096 bytes.*org.agrona.MarkFile",
    "cache,the C allocator.*org.caffinitas",
    "copyIntoMalloc,overflow.*16-byte.*MemoryUtil.memCopy",
    "copyIntoDirectBuffer,overflow.*16-byte.*MemoryUtil.memCopy"
  })
  void isFoundUntilItIsFixed(String name, String facts) {
    assumeTrue(
        !name.equals("markFile") || Runtime.version().feature() == 17,
        "Agrona 1.7 needs internals that are gone");
    assertThat(failureOf(Cases.class, name)).matches(BUGGY ? "(?s).*" + facts + ".*" : "");
  }
}
