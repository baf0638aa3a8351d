package dev.tinyheap.examples;

import static dev.tinyheap.examples.SameResults.assertSameResults;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.arrow.memory.RootAllocator;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** It also runs on Arrow 0.5.0 and Netty 4.0, whose methods have other types. */
@Tag("arrow")
class ArrowAnyVersionTest {
  private static Object take(RootAllocator allocator, int bytes) throws Exception {
    Method buffer =
        Arrays.stream(RootAllocator.class.getMethods())
            .filter(method -> method.getName().equals("buffer") && method.getParameterCount() == 1)
            .findFirst()
            .orElseThrow();
    buffer.setAccessible(true);
    return buffer.invoke(allocator, bytes);
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void forgets() throws Exception {
      take(new RootAllocator(1 << 20), 1024);
    }
  }

  @Test
  void watchingChangesNoResult() throws Exception {
    assertSameResults(
        () -> {
          List<Object> seen = new ArrayList<>();
          try (RootAllocator allocator = new RootAllocator(1 << 30)) {
            for (int bytes : new int[] {1, 1000, 1024, 20 << 20}) {
              try (AutoCloseable buffer = (AutoCloseable) take(allocator, bytes)) {
                seen.add(buffer.getClass().getMethod("capacity").invoke(buffer));
                seen.add(allocator.getAllocatedMemory());
              }
            }
            seen.add(allocator.getPeakMemoryAllocation());
          }
          return seen;
        });
  }

  @Test
  void aForgottenBufferLeaks() {
    assertThat(Verdicts.failure(Cases.class, "forgets")).contains("1024 bytes leaked in 1 block");
  }
}
