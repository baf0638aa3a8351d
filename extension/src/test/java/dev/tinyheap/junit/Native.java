package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.heap.memory.SystemMemory;
import java.io.IOException;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.BooleanSupplier;
import sun.misc.Unsafe;

/** What the code under test does with memory. */
final class Native {
  static final Unsafe UNSAFE = theUnsafe();

  private static volatile String marked;

  private Native() {}

  private static Unsafe theUnsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) field.get(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("no Unsafe", e);
    }
  }

  static long addressOf(ByteBuffer buffer) {
    return SystemMemory.memory().addressOf(buffer);
  }

  /** Writes the way native code does: unseen by any hook. */
  static void nativeWrite(long address) {
    SystemMemory.memory().fill(address, 1, (byte) 1);
  }

  static void allocateAndFree(long bytes) {
    UNSAFE.freeMemory(UNSAFE.allocateMemory(bytes));
  }

  static boolean canAllocate(long bytes) {
    try {
      allocateAndFree(bytes);
      return true;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  /** Returns its argument, and remembers the caller's line as a report should show it. */
  static long mark(long value) {
    StackTraceElement caller = new Throwable().getStackTrace()[1];
    marked =
        "at "
            + caller.getClassName()
            + "."
            + caller.getMethodName()
            + "("
            + caller.getFileName()
            + ":"
            + caller.getLineNumber()
            + ")";
    return value;
  }

  static String markedLine() {
    return marked;
  }

  static void onNewThread(String name, Runnable code) throws InterruptedException {
    Thread thread = new Thread(code, name);
    thread.setUncaughtExceptionHandler((unused, swallowed) -> {});
    thread.start();
    thread.join();
  }

  static void collectGarbageUntil(BooleanSupplier done) throws InterruptedException {
    for (int i = 0; i < 1000 && !done.getAsBoolean(); i++) {
      System.gc();
      Thread.sleep(10);
    }
    assertThat(done.getAsBoolean()).isTrue();
  }

  static List<Long> directPool() {
    BufferPoolMXBean pool =
        ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
            .filter(bean -> bean.getName().equals("direct"))
            .findAny()
            .orElseThrow();
    return List.of(pool.getCount(), pool.getTotalCapacity(), pool.getMemoryUsed());
  }

  static long resident() throws IOException {
    return 1024
        * Long.parseLong(
            Files.readString(Path.of("/proc/self/status"))
                .replaceAll("(?s).*VmRSS:\\s*(\\d+).*", "$1"));
  }
}
