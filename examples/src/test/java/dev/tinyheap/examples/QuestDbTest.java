package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.junit.TinyHeap;
import io.questdb.cairo.CairoException;
import io.questdb.cutlass.http.HttpHeaderParser;
import io.questdb.std.str.Utf8String;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** QuestDB 9.3.4 notes its buffer's new size before the reallocation has succeeded. */
@Tag("current")
class QuestDbTest {
  static class Cases {
    private final Utf8String boundary = new Utf8String("x".repeat(100));

    @Test
    @TinyHeap(failAfter = 1, failCount = 1)
    void retry() {
      try (var augmenter = new HttpHeaderParser.BoundaryAugmenter()) {
        assertThatThrownBy(() -> augmenter.of(boundary)).isInstanceOf(CairoException.class);
        augmenter.of(boundary);
      }
    }

    @Test
    @TinyHeap(failAfter = 1, failCount = 1, checkAccess = false, blockSize = 64)
    void retryUnchecked() {
      retry();
    }

    @Test
    @TinyHeap
    void withEnoughMemory() {
      try (var augmenter = new HttpHeaderParser.BoundaryAugmenter()) {
        assertThat(augmenter.of(boundary).size()).isEqualTo(104);
      }
    }
  }

  @Test
  void isStoppedAtTheFirstByteTooFar() {
    assertThat(Verdicts.failure(Cases.class, "retry"))
        .containsSubsequence(
            "overflow",
            "past a 64-byte block",
            "BoundaryAugmenter.of0(",
            "BoundaryAugmenter.<init>(");
  }

  @Test
  void leftToRunItWrites40BytesTooFar() {
    assertThat(Verdicts.failure(Cases.class, "retryUnchecked"))
        .contains("40 bytes past a 64-byte block");
  }

  @Test
  void withoutTheFailureItIsClean() {
    assertThat(Verdicts.failures(Cases.class, "withEnoughMemory")).isEmpty();
  }
}
