package com.example.ffm;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

/** Ordinary tests, which know nothing of TinyHeap. */
class SeriesTest {
  @Test
  void counts() {
    try (Series series = new Series(3)) {
      assertEquals(3, series.last());
    }
  }

  @Test
  void sum() {
    try (Series series = new Series(3)) {
      assertEquals(6, series.sum());
    }
  }

  @Test
  void clear() {
    try (Series series = new Series(3)) {
      series.clear();
      assertEquals(0, series.last());
    }
  }

  @Test
  void pushZero() {
    try (Series series = new Series(3)) {
      series.pushZero();
      assertEquals(0, series.last());
    }
  }

  @Test
  void reverse() {
    try (Series series = new Series(3)) {
      series.reverse();
      assertEquals(1, series.last());
    }
  }

  @Test
  void grow() {
    try (Series series = new Series(3)) {
      series.grow();
      assertEquals(4, series.last());
    }
  }

  @Test
  void drain() {
    Series series = new Series(3);
    assertEquals(3, series.drain());
  }

  @Test
  void closesTwice() {
    try (Series series = new Series(3)) {
      assertEquals(3, series.last());
      series.close();
    }
  }
}
