package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;
import static dev.tinyheap.examples.SameResults.assertSameResults;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.JRE;

class JdkSameResultsTest {
  @Test
  void unsafe() throws Exception {
    assertSameResults(
        () -> {
          long address = UNSAFE.allocateMemory(9);
          UNSAFE.putLong(address, 42);
          long grown = UNSAFE.reallocateMemory(address, 5000);
          return List.of(
              address % 16,
              grown % 16,
              UNSAFE.getLong(grown),
              UNSAFE.reallocateMemory(grown, 0),
              UNSAFE.allocateMemory(0),
              catchThrowable(() -> UNSAFE.allocateMemory(-1)).getClass());
        });
  }

  @Test
  void directBuffers() throws Exception {
    assertSameResults(
        () -> {
          List<Object> seen = new ArrayList<>();
          for (int bytes : new int[] {0, 1, 100, 5000}) {
            ByteBuffer buffer = ByteBuffer.allocateDirect(bytes);
            seen.add(List.of(buffer.toString(), buffer.hashCode(), buffer.alignmentOffset(0, 8)));
            UNSAFE.invokeCleaner(buffer);
          }
          return seen;
        });
  }

  @Test
  @EnabledForJreRange(min = JRE.JAVA_22)
  void arenas() throws Exception {
    Class<?> type = Class.forName("java.lang.foreign.Arena");
    Class<?> segments = Class.forName("java.lang.foreign.MemorySegment");
    assertSameResults(
        () -> {
          List<Object> seen = new ArrayList<>();
          try (AutoCloseable arena = (AutoCloseable) type.getMethod("ofConfined").invoke(null)) {
            for (long bytes : new long[] {0, 1, 100}) {
              Object segment =
                  type.getMethod("allocate", long.class, long.class).invoke(arena, bytes, 256L);
              ByteBuffer view = (ByteBuffer) segments.getMethod("asByteBuffer").invoke(segment);
              seen.add(List.of(view.capacity(), view.hashCode(), view.alignmentOffset(0, 256)));
            }
          }
          return seen;
        });
  }
}
