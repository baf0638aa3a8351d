package dev.tinyheap.heap;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FailuresTest {
  @AutoClose private final Heap heap = Heap.builder().build();

  private String outcomes(long... sizes) {
    return LongStream.of(sizes)
        .mapToObj(size -> heap.allocate(size) == 0 ? "x" : ".")
        .collect(Collectors.joining());
  }

  @Test
  void forcedOutOfMemoryGoesOnAndOff() {
    long address = heap.allocate(1);
    heap.outOfMemory(true);
    assertThat(outcomes(1, 1)).isEqualTo("xx");
    assertThat(heap.reallocate(address, 2)).isZero();
    heap.outOfMemory(false);
    assertThat(outcomes(1)).isEqualTo(".");
    assertThat(heap.summary().injectedFailures()).isEqualTo(3);
  }

  @Test
  void failAfterCountsFromNow() {
    heap.allocate(1);
    heap.failAfter(2);
    assertThat(outcomes(1, 1, 1, 1)).isEqualTo("..xx");
  }

  @Test
  void countEndsTheFailures() {
    heap.inject(Failures.after(1).count(2));
    assertThat(outcomes(1, 1, 1, 1)).isEqualTo(".xx.");
  }

  @Test
  void smallRequestsAreNeitherFailedNorCounted() {
    heap.inject(Failures.after(1).minSize(100));
    assertThat(outcomes(99, 100, 99, 100)).isEqualTo("...x");
  }

  @ParameterizedTest
  @CsvSource({
    "FailuresTest.outcomes,x",
    "dev.tinyheap.*.FailuresTest,x",
    "*.outcomes,x",
    "Failures*,x",
    "FailuresTest.other,.",
    "Test,.",
    "dev.tinyheap,."
  })
  void underMatchesClassesAndMethods(String pattern, String expected) {
    heap.inject(Failures.after(0).under(pattern));
    assertThat(outcomes(1)).isEqualTo(expected);
  }

  @Test
  void aSeedRepeatsItsDraws() {
    long[] sizes = LongStream.rangeClosed(1, 200).toArray();
    List<String> draws =
        LongStream.of(7, 7, 8)
            .mapToObj(
                seed -> {
                  heap.inject(Failures.after(0).probability(0.25, seed));
                  return outcomes(sizes);
                })
            .toList();
    assertThat(draws.get(0)).isEqualTo(draws.get(1)).isNotEqualTo(draws.get(2));
    assertThat(draws.get(0).replace(".", "")).hasSizeBetween(30, 70);
  }

  @Test
  void badValuesAreRefused() {
    assertThatIllegalArgumentException().isThrownBy(() -> heap.failAfter(-1));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Failures.after(0).probability(Double.NaN, 0));
    assertThatIllegalArgumentException().isThrownBy(() -> Failures.after(0).under("Cache.load()"));
  }
}
