package dev.tinyheap.compatibility;

import static dev.tinyheap.compatibility.Raw.UNSAFE;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.util.ReferenceCountUtil;
import junit.framework.TestCase;
import org.junit.jupiter.api.Test;
import org.rocksdb.Settings;

/** Tests that 0.2.0 passes and this version fails. Nested in each are the settings that help. */
final class Since020 {
  private static final String UNWATCHED = "Went unwatched";
  private static final String OVER_RELEASE = "Releases a Netty buffer too often";
  private static final String HANDLE = "Leaks a native handle";

  private static final String SUITE = "tinyheap.suite=true";
  private static final String BASELINE = "tinyheap.baseline";
  private static final String IGNORE =
      "tinyheap.ignore=OverReleaseInASuite.test,Settings.createsIfMissing";

  private Since020() {}

  @Row(value = OVER_RELEASE, build = SUITE)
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

  @Row(value = HANDLE, build = SUITE)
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

  @Row(value = OVER_RELEASE, build = SUITE, restoredBy = IGNORE)
  static class OverReleaseInASuite {
    @Test
    void test() {
      new SwallowedOverRelease().test();
    }
  }

  @Row(
      value = HANDLE,
      build = SUITE,
      restoredBy = {"tinyheap.external=OFF", IGNORE})
  static class HandleInASuite {
    @Test
    void test() {
      Settings.createsIfMissing();
    }
  }

  @Row(value = UNWATCHED, build = SUITE, restoredBy = BASELINE)
  public static class OnJUnit3 extends TestCase {
    public void testLeak() {
      UNSAFE.allocateMemory(8);
    }
  }

  @Row(value = UNWATCHED, build = SUITE, restoredBy = BASELINE)
  public static class OnJUnit4 {
    @org.junit.Test
    public void test() {
      UNSAFE.allocateMemory(8);
    }
  }

  @Row(value = UNWATCHED, build = SUITE, restoredBy = BASELINE)
  public static class OnTestNg {
    @org.testng.annotations.Test
    public void test() {
      UNSAFE.allocateMemory(8);
    }
  }

  @Row(
      value = UNWATCHED,
      build = {SUITE, "junit.jupiter.extensions.autodetection.exclude=*"},
      restoredBy = BASELINE)
  static class WithAutoDetectionFiltered {
    @Test
    void test() {
      UNSAFE.allocateMemory(8);
    }
  }

  @Row(value = "Is swept", build = "tinyheap.sweep=true", restoredBy = BASELINE)
  static class OverflowInARetry {
    @Test
    void test() {
      try (Bytes bytes = new Bytes()) {
        bytes.put(40, (byte) 1);
      }
    }
  }
}
