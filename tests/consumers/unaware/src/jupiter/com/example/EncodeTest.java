package com.example;

import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class EncodeTest {
  private long field = Blocks.allocate(24);

  @AfterEach
  void free() {
    Blocks.free(field);
  }

  @Test
  void encodes() {
    Blocks.encode();
  }

  @Test
  void leaks() {
    field = 0;
  }
}
