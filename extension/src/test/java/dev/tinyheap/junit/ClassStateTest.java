package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;

/** Without an annotation, a test may leave blocks to its class's own clean-up. */
class ClassStateTest {
  static class Freeing {
    private static long cache;

    @AfterAll
    static void free() {
      UNSAFE.freeMemory(cache);
    }

    @Test
    void grows() {
      cache = UNSAFE.reallocateMemory(cache, 64);
    }

    @Test
    void loses() {
      UNSAFE.allocateMemory(24);
    }
  }

  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  static class Forgetting {
    private final List<Long> blocks = new ArrayList<>();

    @AfterAll
    void freeOne() {
      UNSAFE.freeMemory(blocks.get(0));
    }

    @Test
    void fills() {
      blocks.add(UNSAFE.allocateMemory(8));
      blocks.add(UNSAFE.allocateMemory(40));
    }
  }

  public static class Vintage {
    private static final List<Long> BLOCKS = new ArrayList<>();

    @org.junit.AfterClass
    public static void freeOne() {
      UNSAFE.freeMemory(BLOCKS.remove(0));
    }

    @org.junit.Test
    public void fills() {
      BLOCKS.add(UNSAFE.allocateMemory(8));
      BLOCKS.add(UNSAFE.allocateMemory(56));
    }
  }

  @Test
  void whatThatFreesIsNoLeakButALostBlockFailsItsOwnTest(@TempDir Path reports) {
    assertThat(Launch.of(reports, Freeing.class, "tinyheap.suite=true").failed())
        .containsExactly("loses()");
  }

  @Test
  void whatItForgetsFailsTheClass(@TempDir Path reports) {
    Launch launch =
        Launch.of(reports, List.of(Forgetting.class, Vintage.class), "tinyheap.suite=true");

    assertThat(launch.failed())
        .map(launch::message)
        .satisfiesExactlyInAnyOrder(
            message ->
                assertThat(message)
                    .contains(
                        "40 bytes leaked in 1 block", "fills() left this in its class's state"),
            message -> assertThat(message).contains("56 bytes leaked in 1 block"));
  }
}
