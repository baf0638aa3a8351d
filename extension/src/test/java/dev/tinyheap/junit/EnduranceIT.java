package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.RepetitionInfo;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Reads resident memory from /proc. */
@EnabledOnOs(OS.LINUX)
class EnduranceIT {
  private static final long MIB = 1 << 20;

  static class Cases {
    static boolean leaks;

    @RepeatedTest(1000)
    @TinyHeap(leakWaitMillis = 0)
    void works(RepetitionInfo repetition) throws Exception {
      Native.onNewThread("helper", () -> Native.allocateAndFree(32 << 10));
      for (int i = 0; i < 20; i++) {
        UNSAFE.invokeCleaner(ByteBuffer.allocateDirect(1000));
      }
      if (leaks && repetition.getCurrentRepetition() % 100 == 0) {
        UNSAFE.allocateMemory(100);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void tenThousandTestsLeaveMemoryFlat(boolean leaks) throws IOException {
    Cases.leaks = leaks;
    runThousands(10); // Until the JIT has taken what it needs.
    long heap = javaHeap();
    long resident = Native.resident();
    runThousands(10);
    long heapGrowth = javaHeap() - heap;
    long residentGrowth = Native.resident() - resident;
    System.out.printf(
        "Java heap %+d KiB, resident %+d KiB%n", heapGrowth >> 10, residentGrowth >> 10);
    // Keeping each test's heap would cost more than 500 MiB.
    assertThat(heapGrowth).isLessThan(2 * MIB);
    assertThat(residentGrowth).isLessThan(64 * MIB);
  }

  private static void runThousands(int count) {
    for (int i = 0; i < count; i++) {
      assertThat(Run.all(Cases.class).failures()).hasSize(Cases.leaks ? 10 : 0);
    }
  }

  @Test
  @TinyHeap(size = 4L << 30)
  void aLargeSizeCostsOnlyThePagesTouched() throws IOException {
    long before = Native.resident();
    long address = UNSAFE.allocateMemory(3L << 30);
    UNSAFE.putLong(address + (2L << 30), 1);
    UNSAFE.freeMemory(address);
    assertThat(Native.resident() - before).isLessThan(32 * MIB);
  }

  private static long javaHeap() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}
