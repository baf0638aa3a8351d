package dev.tinyheap.compatibility;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.util.ReferenceCountUtil;
import org.junit.jupiter.api.Test;
import org.rocksdb.Settings;

/** Tests that 0.2.0 passes and this version fails. Nested in each are the settings that help. */
final class Since020 {
  private Since020() {}

  @TinyHeap
  static class SwallowedOverRelease {
    @Test
    void test() {
      ByteBuf buffer = PooledByteBufAllocator.DEFAULT.directBuffer(8);
      buffer.release();
      ReferenceCountUtil.safeRelease(buffer);
    }

    @TinyHeap(ignore = "SwallowedOverRelease.test")
    static class Ignored extends SwallowedOverRelease {}
  }

  @TinyHeap
  static class HandleInTheLibrarysPackage {
    @Test
    void test() {
      Settings.createsIfMissing();
    }

    @TinyHeap(external = External.OFF)
    static class Off extends HandleInTheLibrarysPackage {}

    @TinyHeap(ignore = "Settings.createsIfMissing")
    static class Ignored extends HandleInTheLibrarysPackage {}
  }
}
