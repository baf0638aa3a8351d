package com.example;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class PutTest {
  @Test
  void one() {
    Ring ring = new Ring();
    assertEquals(7, ring.put(7));
    ring.close();
  }
}
