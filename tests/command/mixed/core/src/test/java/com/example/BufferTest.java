package com.example;

import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class BufferTest {
  @Test
  void leavesABufferToTheCollector() {
    ByteBuffer.allocateDirect(77).clear();
  }
}
