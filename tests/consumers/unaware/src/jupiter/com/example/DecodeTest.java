package com.example;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DecodeTest {
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void decodes(boolean row) {
    if (row) {
      Blocks.decode();
    }
  }
}
