package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A block that outlives its test is still checked. */
class EarlierTestsTest {
  private static long live;
  private static long freed;

  @TinyHeap
  static class Cases {
    @Test
    @TinyHeap(leaks = Leaks.IGNORE, checkUninitialized = true, checkAlignment = true)
    void fillsACache() {
      live = UNSAFE.allocateMemory(16);
      freed = UNSAFE.allocateMemory(24);
      UNSAFE.freeMemory(freed);
    }

    @Test
    void usesIt() {
      UNSAFE.putLong(live + 8, UNSAFE.getLong(live + 1));
    }

    @Test
    void overflowsIt() {
      UNSAFE.putLong(live + 16, 1);
    }

    @Test
    void writesToWhatWasFreed() {
      UNSAFE.putLong(freed, 1);
    }
  }

  @BeforeEach
  void fill() {
    Run.one(Cases.class, "fillsACache").assertPassed(1);
  }

  @AfterEach
  void free() {
    UNSAFE.freeMemory(live);
  }

  @Test
  void correctUsePassesWhateverTheEarlierTestAskedFor() {
    Run.one(Cases.class, "usesIt").assertPassed(1);
  }

  @ParameterizedTest
  @CsvSource({"overflowsIt,past a 16-byte block", "writesToWhatWasFreed,a freed 24-byte block"})
  void misuseFailsTheLaterTest(String name, String text) {
    assertThat(Run.one(Cases.class, name).message()).contains(text, "Cases.fillsACache(");
  }
}
