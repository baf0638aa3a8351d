package com.example;

import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class SendIT {
  @BeforeAll
  static void startTheLoop() {
    Codec.check();
  }

  @Test
  void sends() throws Exception {
    Codec.send();
  }
}
