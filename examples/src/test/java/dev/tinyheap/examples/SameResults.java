package dev.tinyheap.examples;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import java.util.List;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;

/** Holds that code gets the same answers whether it is watched or not. */
final class SameResults {
  private static Callable<List<?>> scene;
  private static List<?> unwatched;

  private SameResults() {}

  static class Cases {
    @Test
    @TinyHeap
    void plain() throws Exception {
      assertThat(scene.call()).isEqualTo(unwatched);
    }

    @Test
    @TinyHeap(checkPools = true)
    void checked() throws Exception {
      plain();
    }
  }

  static void assertSameResults(Callable<List<?>> code) throws Exception {
    scene = code;
    unwatched = code.call();
    assertThat(unwatched).isNotEmpty();
    assertThat(Verdicts.failures(Cases.class, "plain")).isEmpty();
    assertThat(Verdicts.failures(Cases.class, "checked")).isEmpty();
    assertThat(code.call()).as("with the hooks in place").isEqualTo(unwatched);
  }
}
