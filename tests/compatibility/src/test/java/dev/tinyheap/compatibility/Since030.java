package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

import dev.tinyheap.junit.TinyHeap;
import org.junit.jupiter.api.Test;

/** Tests that 0.3.0 passes and this version fails. Nested in each are the settings that help. */
final class Since030 {
  private static final String REMOVES = "Removes a `ThreadLocal`";

  private Since030() {}

  @Row(REMOVES)
  @TinyHeap
  static class RemovedValue {
    @Test
    void test() {
      ThreadLocal<Long> scratch = ThreadLocal.withInitial(() -> UNSAFE.allocateMemory(8));
      scratch.get();
      scratch.remove();
    }

    @TinyHeap(ignore = "RemovedValue.test")
    static class Ignored extends RemovedValue {}
  }

  @Row(
      value = "Is swept",
      build = "tinyheap.sweep=true",
      restoredBy = {"tinyheap.sweep.errors=ALLOCATION", "tinyheap.baseline"})
  static class LeakAfterACallback {
    @Test
    void test() {
      Blocks.visit(address -> UNSAFE.putLong(address, 1));
    }
  }
}
