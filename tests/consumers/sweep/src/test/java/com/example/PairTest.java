package com.example;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class PairTest {
  @Test
  void two() {
    Ring ring = new Ring();
    Ring other = new Ring();
    assertEquals(7, other.put(ring.put(7)));
    other.close();
    ring.close();
  }
}
