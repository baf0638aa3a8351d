package com.example;

import org.junit.jupiter.api.Test;

class EncodeTest {
  @Test
  void encodes() {
    Codec.encode();
  }

  @Test
  void checks() {
    Codec.check();
  }
}
